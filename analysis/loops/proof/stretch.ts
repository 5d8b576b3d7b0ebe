// The events that count their iterations from one root, beside the code that runs them: a machine loop or one block.
import type { Loop } from '../../flow/graph';
import { memo } from '../../memo';
import { isRegion } from '../../points/gaps';
import { indexesOf } from '../../points/instance-code';
import type { Event } from '../../points/timeline';
import type { FlowNode } from '../../source/model';
import { isControl } from '../reordering';
import type { Conjectures } from '../solver/conjectures';
import type { Atom } from '../terms/atom';
import type { MachineTerms } from '../terms/machine-terms';
import type { SourceTerms } from '../terms/source-terms';
import { type Term, termOf } from '../terms/term';
import type { Binder, Purpose } from './binding';
import type { Access, ConstantOf, Mention } from './footprints';
import { blockIdOf, type Count, type Iterations, type Root } from './iterations';
import type { Solution } from './solutions';

export interface Sides {
  readonly source: SourceTerms;
  readonly machine: MachineTerms;
  readonly iterations: Iterations;
  readonly binder: Binder;
  /** Without these, all is done by algebra. */
  readonly conjectures?: Conjectures;
}

export interface Execution {
  readonly event: Event;
  readonly node: FlowNode;
  readonly offset: number;
}

/** Gives the count of another loop at an event. */
export type OtherCounts = (count: Count, event: Event) => Term | undefined;

/** Of a very large loop, only so much is compared. */
const MAX_INSTRUCTIONS = 4000;

export class Stretch {
  /** Stands for the root's iteration. */
  readonly unknown: Atom;
  readonly executions: readonly Execution[];
  /** The block has other iterations, counted from other roots. */
  readonly isShared: boolean;
  readonly #blocks: readonly number[];
  #accesses: Access[] | undefined;

  constructor(
    private readonly sides: Sides,
    readonly root: Root,
    where: Loop | number,
  ) {
    const { timeline } = sides.iterations;
    const { shape } = timeline.part.code;
    this.unknown = { kind: 'count', loop: root.loop };
    this.#blocks =
      typeof where === 'number' ? [where] : [...where.members].sort((a, b) => shape.rank[a]! - shape.rank[b]!);
    const events = this.#blocks.flatMap((id) => [
      ...timeline.lanes[id]!.events,
      ...(typeof where === 'number' ? [] : shape.graph.successors[id]!)
        .filter((next) => this.#blocks.includes(next))
        .flatMap((next) => timeline.edges.get(next)?.find(({ from }) => from?.id === id)?.events ?? []),
    ]);
    const counted = events.flatMap((event) => {
      const count = sides.iterations.at(event)?.get(root.loop);
      return count && !isRegion(event.step) ? [{ event, node: event.step, ...count }] : [];
    });
    this.executions = counted.filter((execution) => execution.root === root);
    this.isShared =
      typeof where === 'number' &&
      counted.some((other) => other.root !== root && sides.source.statement(other.node).references.length > 0);
  }

  readonly constantOf: ConstantOf = (term, bits) =>
    term.low(bits).constant ?? this.sides.conjectures?.constantOf(term, bits, this.#blocks[0]!);

  /** Some statement that touches memory runs in more than one of the iterations. */
  get hasCopies(): boolean {
    const offsets = new Map<FlowNode, number>();
    return this.executions.some(
      ({ node, offset }) =>
        this.sides.source.statement(node).references.length > 0 && memo(offsets, node, () => offset) !== offset,
    );
  }

  /**
   * The accesses are done for the mention's statement, or for one that follows it in the same iteration. One that comes
   * before its event may belong to the execution that the previous lap began.
   */
  holdsCodeOf({ mention, accesses }: Solution): boolean {
    const { code } = this.sides.machine;
    const onward = this.executions.slice(this.executions.findIndex(({ event }) => event === mention.event));
    const isDoneFor = ({ event, node }: Execution): boolean =>
      event.isAnchored &&
      accesses.some((access) => access.node === node && code.dominates(mention.event.index, access.index));
    return onward.some((execution) => execution.offset === mention.offset && isDoneFor(execution));
  }

  /** The timeline does not go on from the mention's iteration as if no more had run with it. */
  allowsFor({ event, node, offset }: Mention, extra: number): boolean {
    const { iterations, source } = this.sides;
    if (iterations.timeline.seams.swaps.some(({ outer }) => outer === this.root.loop)) return true;
    const later = event.lane.events.slice(event.offset).map((other) => iterations.at(other)?.get(this.root.loop));
    const hasSkipped = later.some((count) => count && (count.root !== this.root || count.offset > offset + extra));
    return hasSkipped && source.loopsAround(node)[0] === this.root.loop;
  }

  /** Once the code has left the machine loop after this execution, it has no more of the source's loop to run. */
  endsLoop({ event }: Execution): boolean {
    const { part } = this.sides.iterations.timeline;
    const { shape, blocks } = part.code;
    const onward = (id: number): number[] =>
      shape.graph.successors[id]!.filter((next) => !this.#blocks.includes(next) && !shape.isBackEdge(id, next));
    const isWork = (index: number): boolean => {
      const node = part.nodes[index];
      return (
        node !== undefined &&
        this.root.loop.members.has(node.id) &&
        !isControl(node, this.root.loop) &&
        !part.isCopy(index)
      );
    };
    const reached = new Set(onward(blockIdOf(event)));
    for (const id of reached) for (const next of onward(id)) reached.add(next);
    return event.isAnchored && ![...reached].some((id) => indexesOf(blocks[id]!).some(isWork));
  }

  /** With the unknown for this loop's count. Without `others`, other loops' counts stay as they are. */
  bind(term: Term, { event, offset }: Execution, purpose: Purpose, others?: OtherCounts): Term | undefined {
    const countOf = (loop: Loop): Term | undefined => {
      if (loop === this.root.loop) return termOf(this.unknown).plus(offset);
      const count = this.sides.iterations.at(event)?.get(loop);
      return count && (others ? others(count, event) : termOf({ kind: 'count', loop }));
    };
    return this.sides.binder.bind(term, { event, purpose, loop: this.root.loop, countOf });
  }

  mentions(purpose: Purpose, others?: OtherCounts): Mention[] {
    // What runs on an edge has its code in the lap before or the lap after, and there is no telling which.
    const { source, iterations } = this.sides;
    const jam = iterations.timeline.seams.jams.find(
      ({ inner, blocks }) => inner === this.root.loop && blocks.has(this.#blocks[0]!),
    );
    // The copies in a jam share the addresses that the outer loop leaves alone. The others would pass for more iterations.
    const isPlain = (address: Term): boolean =>
      !jam || !source.expanded(address).mentions({ kind: 'count', loop: jam.outer });
    const isFirst = ({ node, offset }: Execution, at: number, all: readonly Execution[]): boolean =>
      !jam || all.findIndex((other) => other.node === node && other.offset === offset) === at;
    return this.executions
      .filter(({ event }) => !event.lane.from)
      .filter(isFirst)
      .flatMap((execution) =>
        source.statement(execution.node).references.map(({ address, ...reference }) => ({
          ...execution,
          ...reference,
          address: address && isPlain(address) ? this.bind(address, execution, purpose, others) : undefined,
        })),
      );
  }

  get accesses(): readonly Access[] {
    const { machine, iterations } = this.sides;
    const { code, nodes, whole } = iterations.timeline.part;
    const indexes = this.#blocks.flatMap((id) => indexesOf(code.blocks[id]!)).slice(0, MAX_INSTRUCTIONS);
    return (this.#accesses ??= indexes.flatMap((index) => {
      const [{ memory, loads, stores }, node] = [code.instructions[index]!, nodes[index]];
      if (!memory?.size || !(loads || stores) || whole.values.slots.isBookkeeping(index)) return [];
      if ((node && !this.root.loop.members.has(node.id)) || (this.isShared && !this.#isOwnStore(index))) return [];
      const exact = machine.addressAt(index);
      if (!exact) return [];
      const access = {
        index,
        node: iterations.timeline.part.isOwn(index) ? node : undefined,
        address: machine.loosened(exact),
        size: memory.size,
      };
      return [...(loads && !this.isShared ? [false] : []), ...(stores ? [true] : [])].map((isStore) => ({
        ...access,
        isStore,
      }));
    }));
  }

  /** Loads are scheduled freely, but a store follows the event of its own statement. */
  #isOwnStore(index: number): boolean {
    const { lanes, part } = this.sides.iterations.timeline;
    const { events } = lanes[part.code.blockOf(index).id]!;
    const event = events.findLast((other) => other.index <= index && other.step === part.nodes[index]);
    return event !== undefined && this.executions.some((own) => own.event === event);
  }
}
