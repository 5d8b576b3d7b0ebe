// Turns what was found about a unit's functions into edits of its entries.
import { At, Tag } from '../dwarf/constants';
import type { DwarfCallSite } from '../dwarf/call-site';
import type { DwarfFunction } from '../dwarf/debug-function';
import type { Die } from '../dwarf/die';
import type { DwarfScope } from '../dwarf/instance';
import type { Variable } from '../dwarf/model';
import type { DwarfVariable } from '../dwarf/variable';
import { memo } from '../memo';
import type { EntryEdit, NewAttributes, NewEntry, NewValue, UnitEdits } from '../writer/edits';
import type { Instruction } from '../x86/instruction';
import type { MachineFunction } from '../x86/machine-function';
import { correctedEntries, type Correction } from './function-corrections';

const FLAG: NewValue = { kind: 'flag' };
const STANDARD = { tag: Tag.callSite, returnPc: At.callReturnPc, tailCall: At.callTailCall, origin: At.callOrigin };
const GNU = { tag: Tag.gnuCallSite, returnPc: At.lowPc, tailCall: At.gnuTailCall, origin: At.abstractOrigin };

function isInside(die: Die | undefined, ancestor: Die): boolean {
  return die !== undefined && (die === ancestor || isInside(die.parent, ancestor));
}

export class UnitEditor {
  readonly edits: UnitEdits = new Map();
  readonly #declarations = new Map<string, NewEntry>();

  /** False when the variable has no entry that can take a location. */
  setLocations(variable: Variable, corrections: readonly Correction[]): boolean {
    const { die, scope } = variable as DwarfVariable;
    const { die: home, instance } = scope as DwarfScope;
    // Debuggers prefer the abstract origin's constant to any location.
    if (die.lineage.some((each) => each.has(At.constValue) && !isInside(each, instance.owner.die))) return false;
    const entries = correctedEntries(variable, corrections);
    const location: NewValue | undefined = entries.length > 0 ? { kind: 'locations', entries } : undefined;
    if (isInside(die, instance.owner.die)) {
      this.#editOf(die).attributes.set(At.location, location).set(At.constValue, undefined);
      return true;
    }
    if (!home || !location) return false;
    const attributes: NewAttributes = new Map([[At.abstractOrigin, { kind: 'reference', target: die.offset }]]);
    this.#editOf(home).children.push({ tag: die.tag, attributes: attributes.set(At.location, location) });
    return true;
  }

  /** Describes the jumps out of a function that have no call site, or one that gdb cannot use. Returns how many. */
  addTailCalls(debug: DwarfFunction, code: MachineFunction): number {
    const spelling = debug.die.unit.version >= 5 ? STANDARD : GNU;
    let count = 0;
    for (const index of code.isComplete ? code.jumpsOut : []) {
      const jump = code.instructions[index]!;
      const end = jump.address + jump.length;
      const site = debug.callSites.find((each) => each.returnAddress === end || each.callAddress === jump.address);
      if (site?.returnAddress !== undefined || !code.shape.isReachable(code.blockOf(index).id)) continue;
      count++;
      const returnPc: NewValue = { kind: 'address', address: end };
      if (site) {
        this.#editOf((site as DwarfCallSite).die).attributes.set(spelling.returnPc, returnPc);
        continue;
      }
      const attributes: NewAttributes = new Map<number, NewValue | undefined>([
        [spelling.returnPc, returnPc],
        [spelling.tailCall, FLAG],
        [spelling.origin, this.#calleeOf(debug, code, jump)],
      ]);
      this.#editOf(debug.die).children.push({ tag: spelling.tag, attributes });
    }
    return count;
  }

  /** A site without one tells a debugger that the jump may go anywhere. */
  #calleeOf({ unit, die }: DwarfFunction, code: MachineFunction, jump: Instruction): NewValue | undefined {
    const callee = jump.target === undefined ? undefined : unit.module.functionAt(jump.target);
    if (callee) return callee.entry === jump.target ? { kind: 'reference', target: callee.die.offset } : undefined;
    const name = code.calleeName(jump);
    if (!name) return undefined;
    const target = memo(this.#declarations, name, () => {
      const attributes: NewAttributes = new Map([[At.name, { kind: 'text', text: name }]]);
      if (name.startsWith('_Z')) attributes.set(At.linkageName, { kind: 'text', text: name });
      const entry = { tag: Tag.subprogram, attributes: attributes.set(At.declaration, FLAG).set(At.external, FLAG) };
      this.#editOf(die.unit.root).children.push(entry);
      return entry;
    });
    return { kind: 'reference', target };
  }

  #editOf({ offset }: Die): EntryEdit {
    return memo(this.edits, offset, () => ({ attributes: new Map(), children: [] }));
  }
}
