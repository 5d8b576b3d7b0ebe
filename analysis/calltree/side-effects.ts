// What a function's machine code does beyond computing its result.
import type { DebugFunction, FileAddress } from '../dwarf/model';
import { effectOf } from '../tracing/effects';
import type { Instruction } from '../x86/instruction';
import { type MachineFunction, machineFunctionOf } from '../x86/machine-function';

/** Where the global that the instruction names begins. */
function globalOf({ module }: MachineFunction, { memory }: Instruction): FileAddress | undefined {
  const isAbsolute = memory && (memory.base ?? 'rip') === 'rip' && !memory.isExotic;
  return isAbsolute ? (module.symbolAt(memory.displacement)?.address ?? memory.displacement) : undefined;
}

const storesGlobal = (code: MachineFunction, each: Instruction): boolean =>
  each.stores && globalOf(code, each) !== undefined;

/** A call that only reports a failed check is no effect of a run that passes it. */
function callsEffect(code: MachineFunction, instruction: Instruction): boolean {
  const effect = instruction.flow === 'next' ? undefined : effectOf(code.calleeName(instruction) ?? '');
  return effect !== undefined && !/fail|throw|abort/.test(effect);
}

/** It, or a function that it calls, can store to a global or call a library function with effects. */
export function mayHaveEffects(debug: DebugFunction): boolean {
  const reached = new Set([debug]);
  for (const each of reached) {
    const code = machineFunctionOf(each);
    for (const instruction of code.instructions) {
      if (storesGlobal(code, instruction) || callsEffect(code, instruction)) return true;
      const callee = instruction.target === undefined ? undefined : code.module.functionAt(instruction.target);
      if (callee) reached.add(callee);
    }
  }
  return false;
}

/**
 * Every call of it does something that a compiler must keep. A store is not that if it depends on an argument's value
 * whether it runs, or if a later one can make it dead: one by any of the `program`'s other functions, or by another
 * call of this one, unless it `isNeverCalled`.
 */
export function mustBeCalled(debug: DebugFunction, program: readonly DebugFunction[], isNeverCalled: boolean): boolean {
  const code = machineFunctionOf(debug);
  const exits = code.instructions.flatMap(({ flow }, index) =>
    flow === 'return' || code.jumpsOut.includes(index) ? [index] : [],
  );
  const isLasting = (global: FileAddress | undefined): boolean => {
    const isVolatile = debug.unit.globals.some(({ location, type }) => {
      const shape = location.kind === 'fixed' ? location.expression.shape : undefined;
      return type.isVolatile && shape?.kind === 'static' && shape.address === global;
    });
    const touches = (other: MachineFunction, how: 'loads' | 'stores'): boolean =>
      other.instructions.some((each) => each[how] && globalOf(other, each) === global);
    const isOnlyWriter = (): boolean =>
      program.every((other) => other === debug || !touches(machineFunctionOf(other), 'stores'));
    return isVolatile || ((isNeverCalled || touches(code, 'loads')) && isOnlyWriter());
  };
  return code.instructions.some(
    (each, index) =>
      each.flow !== 'branch' &&
      exits.every((exit) => code.dominates(index, exit)) &&
      (callsEffect(code, each) || (storesGlobal(code, each) && isLasting(globalOf(code, each)))),
  );
}
