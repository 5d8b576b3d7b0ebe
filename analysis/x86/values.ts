// Numbers the values that registers and stack slots hold, in SSA form, seeing through copies, spills and reloads.
// Two places with one MachineValue hold the same bytes: those from the latest run of its definition.
import { memo } from '../memo';
import type { ProbeRead } from '../recovery/captures';
import type { Instruction, Operand } from './instruction';
import type { MachineFunction } from './machine-function';
import { RAX, RSP, VALUE_REGISTERS } from './registers';
import { overlap, StackSlots } from './stack-slots';

export type Cell = ProbeRead;

export interface MachineValue {
  readonly id: number;
  readonly cell: Cell;
  /** `entry`: what the caller left there. `join`: one of several, by the edge that entered the block. */
  readonly kind: 'entry' | 'defined' | 'join';
  /** The defining instruction, or the first of the joining block. */
  readonly index: number;
}

interface CellHistory {
  readonly cell: Cell;
  readonly writesByBlock: Map<number, number[]>;
  readonly joins: ReadonlySet<number>;
  readonly values: Map<number, MachineValue>;
  /** What it holds at the start of each block that has been asked about. */
  readonly entering: Map<number, MachineValue>;
}

const COPIES = /^v?(mov|movzx|movsx|movsxd|movd|movq|movss|movsd|mov[au]p[sd]|movdq[au])$/;
const MAX_JOINS_SEARCHED = 200;

const registerCells: Cell[] = [];

export const registerCell = (register: number): Cell => (registerCells[register] ??= { kind: 'register', register });
export const cellKey = (cell: Cell): string =>
  cell.kind === 'register' ? `r${cell.register}` : `s${cell.offset}:${cell.size}`;

const isSameCell = (a: Cell, b: Cell): boolean =>
  a.kind === 'register'
    ? b.kind === 'register' && a.register === b.register
    : b.kind === 'stack' && a.offset === b.offset && a.size === b.size;

/** For each register, and for memory as a whole, the instructions that may change it. */
function writersIn(instructions: readonly Instruction[]): Map<number | 'memory', number[]> {
  const writers = new Map<number | 'memory', number[]>();
  const note = (place: number | 'memory', index: number): unknown =>
    writers.get(place)?.push(index) ?? writers.set(place, [index]);
  instructions.forEach(({ writes, stores, flow }, index) => {
    for (const register of writes) note(register, index);
    if (stores || flow === 'call') note('memory', index);
  });
  return writers;
}

export class MachineValues {
  readonly slots: StackSlots;
  readonly #ofRegisters = new Map<number, CellHistory>();
  /** By size, then by offset. */
  readonly #ofSlots = new Map<number, Map<number, CellHistory>>();
  readonly #origins = new Map<number, MachineValue>();
  readonly #holders = new Map<number, Map<MachineValue, Cell[]>>();
  #writers: Map<number | 'memory', number[]> | undefined;
  #offsets: readonly number[] | undefined;
  #count = 0;

  constructor(readonly code: MachineFunction) {
    this.slots = new StackSlots(code);
  }

  /** The value in the low `width` bytes of a cell, just before an instruction. */
  at(cell: Cell, index: number, width: number): MachineValue {
    return this.#origin(this.#reaching(cell, this.code.blockOf(index).id, index), width);
  }

  /** The same, just after an instruction. */
  after(cell: Cell, index: number, width: number): MachineValue {
    return this.#origin(this.#reaching(cell, this.code.blockOf(index).id, index + 1), width);
  }

  /** The cells that hold a value once a block's last instruction has run. */
  holdersLeaving(value: MachineValue, block: number, width: number): Cell[] {
    const last = this.code.blocks[block]!.end - 1;
    const written = this.code.instructions[last]!.writes.map(registerCell);
    const slot = this.slots.accesses.get(last);
    const stored: Cell[] = slot ? [{ kind: 'stack', offset: slot.offset, size: width }] : [];
    const candidates = [...this.holders(value, last, width), ...written, ...stored];
    return candidates.filter((cell) => this.after(cell, last, width) === value);
  }

  /** Its instruction wrote 32 bits of a general register, which clears the rest. */
  isZeroExtended({ kind, cell, index }: MachineValue): boolean {
    const { operands, mnemonic } = this.code.instructions[index]!;
    const [target] = operands;
    if (kind !== 'defined' || cell.kind !== 'register' || target?.kind !== 'register') return false;
    return target.register === cell.register && target.size === 4 && !/^(cmpxchg|bs[fr])$/.test(mnemonic);
  }

  /** The cells that hold a value just before an instruction; registers first. */
  holders(value: MachineValue, index: number, width: number): readonly Cell[] {
    const byValue = memo(this.#holders, index * 32 + width, () => {
      this.#offsets ??= [...new Set([...this.slots.accesses.values()].map(({ offset }) => offset))];
      const slots = this.#offsets.map((offset): Cell => ({ kind: 'stack', offset, size: width }));
      const found = new Map<MachineValue, Cell[]>();
      for (const cell of [...VALUE_REGISTERS.map(registerCell), ...slots])
        memo(found, this.at(cell, index, width), () => []).push(cell);
      return found;
    });
    const own = this.at(value.cell, index, width) === value ? [value.cell] : [];
    return byValue.get(value) ?? own;
  }

  /** Whether the value has been made on every path to the start of an instruction. */
  isDefinedBefore(value: MachineValue, index: number): boolean {
    if (value.kind === 'entry') return true;
    return this.code.dominates(value.index, index) && (value.kind === 'join' || value.index !== index);
  }

  /** The cell that an operand of an instruction names, if it is a whole register's low end or a fixed slot. */
  cellOf(operand: Operand | undefined, index: number, width: number): Cell | undefined {
    if (operand?.kind === 'register') {
      return operand.isHighByte || operand.register < 0 ? undefined : registerCell(operand.register);
    }
    const slot = operand?.kind === 'memory' ? this.slots.accesses.get(index) : undefined;
    return slot && { kind: 'stack', offset: slot.offset, size: width };
  }

  #history(cell: Cell): CellHistory {
    const known =
      cell.kind === 'register' ? this.#ofRegisters.get(cell.register) : this.#ofSlots.get(cell.size)?.get(cell.offset);
    return known ?? this.#addHistory(cell);
  }

  #addHistory(cell: Cell): CellHistory {
    const [histories, key] =
      cell.kind === 'register'
        ? [this.#ofRegisters, cell.register]
        : [memo(this.#ofSlots, cell.size, () => new Map<number, CellHistory>()), cell.offset];
    return memo(histories, key, () => this.#readHistory(cell));
  }

  #readHistory(cell: Cell): CellHistory {
    const writesByBlock = new Map<number, number[]>();
    for (const index of this.#writesTo(cell)) memo(writesByBlock, this.code.blockOf(index).id, () => []).push(index);
    const joins = this.code.shape.joinsOf(writesByBlock.keys());
    return { cell, writesByBlock, joins, values: new Map(), entering: new Map() };
  }

  #writesTo(cell: Cell): readonly number[] {
    this.#writers ??= writersIn(this.code.instructions);
    if (cell.kind === 'register') return this.#writers.get(cell.register) ?? [];
    const isExposed = this.slots.isExposed(cell);
    return (this.#writers.get('memory') ?? []).filter((index) => {
      const { flow, memory } = this.code.instructions[index]!;
      if (flow === 'call') return isExposed || this.#isBelowStack(cell.offset, index);
      const slot = this.slots.accesses.get(index);
      return slot ? overlap(slot, cell) : isExposed && memory?.base !== 'rip';
    });
  }

  #isBelowStack(offset: number, index: number): boolean {
    return offset < (this.slots.offsetAt(index, RSP, 0) ?? -Infinity);
  }

  #reaching(cell: Cell, block: number, before: number): MachineValue {
    const history = this.#history(cell);
    const writes = history.writesByBlock.get(block);
    for (let at = (writes?.length ?? 0) - 1; writes && at >= 0; at--) {
      if (writes[at]! < before) return this.#value(history, 'defined', writes[at]!, writes[at]!);
    }
    return history.entering.get(block) ?? this.#entering(history, block);
  }

  #entering(history: CellHistory, start: number): MachineValue {
    const { blocks, shape } = this.code;
    const passed: number[] = [];
    let value: MachineValue | undefined;
    for (let block = start; !value; block = shape.dominator[block]!) {
      const write = block === start ? undefined : history.writesByBlock.get(block)?.at(-1);
      if (block < 0) value = this.#value(history, 'entry', blocks[shape.graph.entry]!.start, -1);
      else if (write !== undefined) value = this.#value(history, 'defined', write, write);
      else {
        passed.push(block);
        const isJoin = history.joins.has(block);
        value = isJoin ? this.#value(history, 'join', blocks[block]!.start, -2 - block) : history.entering.get(block);
      }
    }
    for (const block of passed) history.entering.set(block, value);
    return value;
  }

  #value({ values, cell }: CellHistory, kind: MachineValue['kind'], index: number, key: number): MachineValue {
    let value = values.get(key);
    if (!value) values.set(key, (value = { id: this.#count++, cell, kind, index }));
    return value;
  }

  #origin(value: MachineValue, width: number): MachineValue {
    const key = value.id * 32 + width;
    let origin = this.#origins.get(key);
    if (origin) return origin;
    origin = this.#throughCopies(value, width);
    if (origin.kind === 'join')
      origin = origin === value ? (this.#soleSource(value, width) ?? value) : this.#origin(origin, width);
    this.#origins.set(key, origin);
    return origin;
  }

  #throughCopies(start: MachineValue, width: number): MachineValue {
    let value = start;
    while (value.kind === 'defined') {
      const source = this.#copiedFrom(value, width);
      if (!source) break;
      value = this.#reaching(source, this.code.blockOf(value.index).id, value.index);
    }
    return value;
  }

  #copiedFrom({ index, cell }: MachineValue, width: number): Cell | undefined {
    const { mnemonic, operands } = this.code.instructions[index]!;
    if (mnemonic === 'cdqe') return width <= 4 ? registerCell(RAX) : undefined;
    const to = operands[0];
    const from = operands[1];
    if (!COPIES.test(mnemonic) || operands.length !== 2 || !to || !from) return undefined;
    if (to.kind === 'immediate' || from.kind === 'immediate') return undefined;
    const scalarSize = /^v?mov(d|ss)$/.test(mnemonic) ? 4 : /^v?mov(q|sd)$/.test(mnemonic) ? 8 : Infinity;
    const target = this.cellOf(to, index, width);
    if (Math.min(to.size, from.size, scalarSize) < width || !target || !isSameCell(target, cell)) return undefined;
    return this.cellOf(from, index, width);
  }

  /** The one value that reaches a join along every edge, as after a spill and reload on one side of a branch. */
  #soleSource(join: MachineValue, width: number): MachineValue | undefined {
    const { code } = this;
    const web = new Set([join]);
    let sole: MachineValue | undefined;
    for (const member of web) {
      const block = code.blockOf(member.index).id;
      if (web.size > MAX_JOINS_SEARCHED || block === code.shape.graph.entry) return undefined;
      for (const from of code.shape.livePredecessors(block)) {
        const incoming = this.#throughCopies(this.#reaching(member.cell, from, Infinity), width);
        const isEarlier = this.isDefinedBefore(incoming, join.index) && incoming.index !== join.index;
        if (incoming.kind === 'join' && !isEarlier) {
          web.add(incoming);
          continue;
        }
        if (!isEarlier && incoming.kind !== 'entry') return undefined;
        const source = this.#origin(incoming, width);
        if ((sole ??= source) !== source) return undefined;
      }
    }
    return sole;
  }
}
