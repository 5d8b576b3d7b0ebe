// A sum that a vectorized loop keeps spread over the lanes of its registers. The code after the loop says how to add
// them up, and must be right after any number of laps, so the same addition gives the sum when any lap begins.
// It must also give the source's starting value for lap 0. Only integers: other sums depend on the order of adding.
import type { Track } from '../../currency/track';
import type { Version } from '../../currency/versions';
import { toUnsigned } from '../../dwarf/bytes';
import type { Loop } from '../../flow/graph';
import { isRegion } from '../../points/gaps';
import { type Event, nodesOf } from '../../points/timeline';
import { RAX, VALUE_REGISTERS, XMM0 } from '../../x86/registers';
import { type Cell, type MachineValue, registerCell } from '../../x86/values';
import type { Relation, Relations } from '../relations';
import type { MachineTerms } from '../terms/machine-terms';
import { isCountable, siteTerm } from '../terms/source-terms';
import { commonTerm, type Term, termOf } from '../terms/term';

const VECTORS = VALUE_REGISTERS.filter((register) => register >= XMM0).map(registerCell);
const MAX_PATH = 8;
const MAX_BLOCKS_VISITED = 48;
const MAX_DEPTH = 24;

const isVector = ({ cell }: MachineValue): boolean => cell.kind === 'register' && cell.register >= XMM0;

/** Values along one path, in terms of the lanes of some vectors. */
class Lanes {
  constructor(
    private readonly machine: MachineTerms,
    private readonly size: number,
    /** Each vector at which to stop, with the one to name instead. */
    private readonly ends: ReadonlyMap<MachineValue, MachineValue>,
    private readonly path: readonly number[],
  ) {}

  scalar(value: MachineValue, depth = 0): Term {
    return this.machine
      .of(value, this.size)
      .substituted((atom) => {
        if (atom.kind !== 'machine' || depth > MAX_DEPTH) return undefined;
        const earlier = this.#arriving(atom.value, this.size);
        if (earlier) return this.scalar(earlier, depth + 1);
        return isVector(atom.value) ? this.lane(atom.value, 0, depth + 1) : undefined;
      })
      .low(this.size * 8);
  }

  lane(value: MachineValue, offset: number, depth = 0): Term | undefined {
    const { size, machine } = this;
    const end = this.ends.get(value);
    if (end) return termOf({ kind: 'lane', value: end, offset, size });
    const earlier = this.#arriving(value, 16);
    if (depth > MAX_DEPTH || (!earlier && value.kind !== 'defined')) return undefined;
    if (earlier) return this.lane(earlier, offset, depth + 1);

    const { mnemonic, operands, memory } = machine.code.instructions[value.index]!;
    const name = mnemonic.replace(/^v/, '');
    const last = operands.at(-1);
    const control = last?.kind === 'immediate' ? Number(last.value & 0xffn) : undefined;
    const [first, second] = operands.slice(0, control === undefined ? undefined : -1).slice(-2);
    const read = (operand: typeof first, at: number): Term | undefined => {
      if (at >= 16) return termOf(0);
      const cell = machine.values.cellOf(operand, value.index, 16);
      if (cell) return this.lane(machine.values.at(cell, value.index, 16), at, depth + 1);
      const { module } = machine.code;
      const isConstant = operand === memory && memory?.base === 'rip' && module.isReadOnly(memory.displacement);
      const bytes = isConstant ? module.bytesAt(memory.displacement + at, size) : undefined;
      return bytes && termOf(toUnsigned(bytes));
    };
    if (operands.some((operand) => operand.kind !== 'immediate' && operand.size > 16)) return undefined;
    if (name === `padd${size === 4 ? 'd' : 'q'}`) {
      const [a, b] = [read(first, offset), read(second, offset)];
      return a && b?.plus(a);
    }
    if (/^(pxor|xorp[sd])$/.test(name)) return first === second ? termOf(0) : undefined;
    if (/^mov([au]p[sd]|dq[au])$/.test(name)) return read(second, offset);
    if (/^mov[dq]$/.test(name) && second && second.kind !== 'immediate' && second.size >= size && second.size <= 8) {
      if (offset >= second.size) return termOf(0);
      if (second.kind === 'memory')
        return machine.values.cellOf(second, value.index, size) ? undefined : read(second, offset);
      return offset === 0 ? machine.at(registerCell(second.register), value.index, size) : undefined;
    }
    if (name === 'psrldq' && control !== undefined && control % size === 0)
      return read(second ?? first, offset + control);
    if (/^(movhlps|punpckhqdq|unpckhpd)$/.test(name) && offset < 8)
      return read(name === 'movhlps' ? second : first, offset + 8);
    if (name !== 'pshufd' || control === undefined) return undefined;
    const [low, high] = [0, 1].map((next) => (control >> (offset / 2 + next * 2)) & 3) as [number, number];
    return size === 4 || (low % 2 === 0 && high === low + 1) ? read(second, low * 4) : undefined;
  }

  #arriving({ kind, cell, index }: MachineValue, width: number): MachineValue | undefined {
    const { code, values } = this.machine;
    const from = kind === 'join' ? this.path[this.path.indexOf(code.blockOf(index).id, 1) - 1] : undefined;
    return from === undefined ? undefined : values.after(cell, code.blocks[from]!.end - 1, width);
  }
}

/** Each value that is known to be the variable on a way out of the loop, with that way. */
function* resultsOf(
  track: Track,
  relations: Relations,
  latch: number,
  loop: Loop,
  counted: Loop,
): Generator<[MachineValue, number[]]> {
  const { timeline } = track.story;
  const { code, whole, instance } = timeline.part;
  const { versions, subject } = track;
  const isReassignment = (event: Event): boolean =>
    [...nodesOf(event)].some((node) => !counted.members.has(node.id) && versions.changes(node));
  const returnsIt = ({ step }: Event): boolean =>
    !isRegion(step) &&
    step.kind === 'return' &&
    relations.source.statement(step).value?.key === siteTerm(relations.source.before(step, subject)).key;
  const paths = [{ path: [latch], isReturned: false }];
  for (const { path, isReturned: wasReturned } of paths) {
    for (const id of code.shape.graph.successors[path.at(-1)!]!) {
      if (loop.members.has(id) || path.includes(id) || paths.length > MAX_BLOCKS_VISITED) continue;
      const [edge, lane, onward] = [timeline.arrival(path.at(-1)!, id).lane, timeline.lanes[id]!, [...path, id]];
      if (edge.from && edge.events.some(isReassignment)) continue;
      const stop = lane.events.findIndex(isReassignment);
      const seen = new Set(
        Array.from({ length: (stop < 0 ? lane.events.length : stop) + 1 }, (_, offset) =>
          versions.at({ lane, offset }),
        ),
      );
      for (const { expression, inputs } of [...seen].flatMap((version) => track.witnessesOf(version)))
        if (!expression) yield [inputs[0]!.value, onward];
      if (stop >= 0) continue;
      const isReturned = wasReturned || lane.events.some(returnsIt);
      const last = code.blocks[id]!.end - 1;
      if (
        isReturned &&
        !instance.caller &&
        instance.returnType.size >= subject.size &&
        code.instructions[last]!.flow === 'return'
      )
        yield [whole.values.at(registerCell(RAX), last, subject.size), onward];
      if (onward.length < MAX_PATH) paths.push({ path: onward, isReturned });
    }
  }
}

export function laneSumOf(track: Track, version: Version, relations: Relations): Relation | undefined {
  const { subject, versions } = track;
  const { timeline } = track.story;
  const { size } = subject;
  if (version.kind !== 'join' || timeline.mergedLoops.size === 0 || !isCountable(subject) || size < 4) return undefined;
  const { code, flow, source, whole } = timeline.part;
  const loop = code.shape.loopOf(version.block);
  const [assignment] = versions.in(timeline.lanes[version.block]!);
  const [first] = assignment ? [...nodesOf(assignment)].filter(versions.changes) : [];
  const counted = first && flow.shape.loopOf(first.id);
  if (loop?.header !== version.block || loop.members.size > 1 || !counted || !timeline.mergedLoops.has(counted))
    return undefined;

  const { machine, binder, proofs } = relations.analysis;
  const event = assignment!.lane.events.find(({ step }) => !isRegion(step) && counted.members.has(step.id));
  const proof = event && proofs.at(event, counted);
  const entries = flow.shape.livePredecessors(counted.header).filter((from) => !counted.members.has(from));
  const starting = commonTerm(entries.map((from) => siteTerm(relations.source.after(source.nodes[from]!, subject))));
  if (!starting || proof?.count.with({ kind: 'lap', loop }, termOf(0)).constant !== 0n) return undefined;
  const countOf = (outer: Loop): Term | undefined => proofs.at(event!, outer)?.count;
  const expected = (['match-source', 'match-stated'] as const).map(
    (purpose) => binder.bind(starting, { event: event!, purpose, loop: counted, countOf })?.low(size * 8).key,
  );

  const { values } = whole;
  const leaving = (cell: Cell, from: number): MachineValue => values.after(cell, code.blocks[from]!.end - 1, 16);
  const joins = VECTORS.map((cell) => values.at(cell, code.blocks[loop.header]!.start, 16)).filter(
    ({ kind, index }) => kind === 'join' && code.blockOf(index).id === loop.header,
  );
  const ends = new Map(joins.map((join) => [leaving(join.cell, loop.header), join]));
  const ways = code.shape.livePredecessors(loop.header).filter((from) => from !== loop.header);
  const before = new Lanes(machine, size, new Map(), []);
  for (const [result, path] of resultsOf(track, relations, loop.header, loop, counted)) {
    const term = new Lanes(machine, size, ends, path).scalar(result);
    const atStart = term.substituted((atom) =>
      atom.kind === 'lane'
        ? commonTerm(ways.map((from) => before.lane(leaving(atom.value.cell, from), atom.offset)))
        : undefined,
    );
    const isRight = machine.isInvariant(term, loop) && expected.includes(machine.loosened(atStart).low(size * 8).key);
    if (term.has('lane') && isRight) return { term, proofs: new Map([[counted, proof]]) };
  }
  return undefined;
}
