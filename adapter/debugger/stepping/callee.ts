// Finds where a step into a call should stop.
import type { Point } from '../../../analysis/points/point';
import { runtimeAddress, type CodeAddress } from '../program/modules';
import type { Program } from '../program/program';

/** Code that only adjusts `this` or hardens an indirect jump, and goes on to the real function. */
const THUNK = /^(_ZT[hvc]|__x86_indirect_thunk|__llvm_retpoline)/;

export function isThunk({ modules }: Program, pc: bigint): boolean {
  const code = modules.codeAt(pc);
  return THUNK.test(code?.loaded.module.symbolAt(code.address)?.name ?? '');
}

/** The first statements of the function entered at `pc`, with their run-time addresses. */
export async function entryPoints(program: Program, pc: bigint): Promise<Map<Point, bigint>> {
  const entries = new Map<Point, bigint>();
  for (const { loaded, address } of definitions(program, pc)) {
    const callee = loaded.module.functionAt(address);
    for (const point of callee ? await program.analyzer.firstPoints(callee) : []) {
      entries.set(point, runtimeAddress(loaded, point.address));
    }
  }
  return entries;
}

/** A PLT entry may not be bound yet. Trapping every definition of its name spares following the dynamic linker. */
function definitions({ modules }: Program, pc: bigint): CodeAddress[] {
  const code = modules.codeAt(pc);
  if (!code) return [];
  const imported = code.loaded.module.importAt(code.address);
  if (imported === undefined) return [code];
  return modules.all.flatMap(({ loaded, isRuntime }) => {
    const address = isRuntime ? undefined : loaded?.module.symbolNamed(imported)?.address;
    return loaded && address ? [{ loaded, address }] : [];
  });
}
