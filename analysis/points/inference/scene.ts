// One stretch of instructions, seen from where the source is known to be before it.
import type { FlowNode } from '../../source/model';
import { isPackedArithmetic } from '../../x86/instruction';
import type { Block } from '../../x86/machine-function';
import { type Anchor, indexesOf, type InstanceCode } from '../instance-code';
import type { Stretch, Traces } from './traces';

export interface Passed {
  readonly operations: ReadonlySet<string>;
  readonly earlier: readonly Passed[];
}

/** Where the source is: the statements that may have run last, and the key instructions seen in that run. */
export interface Position {
  readonly nodes: readonly FlowNode[];
  readonly keys: ReadonlySet<string>;
  /** The operations of the instance that some way here has passed, since the machine's loops last went round. */
  readonly passed: Passed | undefined;
}

export interface Setting {
  readonly part: InstanceCode;
  readonly traces: Traces;
  readonly hasMarkers: boolean;
  readonly block: Block;
  /** Those of the block so far. */
  readonly anchors: readonly Anchor[];
  /** The statements that the first call, branch or return after the block may prove to be running. */
  readonly barriersAfter: ReadonlySet<FlowNode>;
}

function hasPassed(latest: Passed | undefined, operation: string): boolean {
  const all = new Set(latest ? [latest] : []);
  for (const { operations, earlier } of all) {
    if (operations.has(operation)) return true;
    for (const next of earlier) all.add(next);
  }
  return false;
}

export class Scene {
  readonly part: InstanceCode;
  /** The statements that have telling instructions here, each with those. */
  readonly members: ReadonlyMap<FlowNode, readonly number[]>;
  /** The statement of the call, branch or return that ends the stretch. */
  readonly barrier: FlowNode | undefined;
  /** The same, if that is in its place. */
  readonly terminal: FlowNode | undefined;
  /** The next statement of this block that is certain to be running. */
  readonly later: FlowNode | undefined;
  /** That one, or else those of the blocks that follow. */
  readonly targets: readonly FlowNode[];

  constructor(
    readonly setting: Setting,
    readonly from: Position,
    readonly stretch: Stretch,
  ) {
    const { part, traces, block, barriersAfter } = setting;
    this.part = part;
    this.members = traces.statementsIn(stretch);
    const barrier = (this.barrier = traces.barrierAt(stretch.end - 1));
    const isMoved = barrier && (this.#hasSunk(barrier) || this.#isLaneTest(barrier) || this.isComparedAgain(barrier));
    this.terminal = isMoved ? undefined : barrier;
    this.later = this.terminal ?? traces.firstBarrier({ start: stretch.end, end: block.end });
    this.targets = this.later ? [this.later] : [...barriersAfter];
  }

  get endsInBranch(): boolean {
    return this.part.code.instructions[this.stretch.end - 1]!.flow === 'branch';
  }

  instructionsOf(node: FlowNode): readonly number[] {
    return this.members.get(node) ?? [];
  }

  keysOf(node: FlowNode): [index: number, key: string][] {
    return this.instructionsOf(node).flatMap((index) => {
      const key = this.setting.traces.keyAt(index, this.stretch);
      return key === undefined ? [] : [[index, key]];
    });
  }

  /** The statement ran last, and here it begins again. */
  repeats(node: FlowNode): boolean {
    const { part } = this;
    return this.keysOf(node).some(
      ([index, key]) =>
        this.from.keys.has(key) &&
        !this.#isOneOfVector(index, key) &&
        !part.mayLoopWithin(index) &&
        (part.isSilentWay(node, node) || this.#followsStore(node, index)),
    );
  }

  /** The statement ran last, and this is more of that run. */
  isLeftOver(node: FlowNode): boolean {
    return this.from.nodes.includes(node) && !this.repeats(node);
  }

  /** How often the source's loops must go round before it gets to the statement. */
  laps(node: FlowNode): number {
    const { flow } = this.part;
    return Math.min(
      ...this.from.nodes.map((last) => (last === node && this.repeats(node) ? 1 : flow.laps(last, node))),
    );
  }

  stores(node: FlowNode): boolean {
    return this.instructionsOf(node).some((index) => this.part.isStore(index));
  }

  /** All of the statement's work here has been seen on the way, as in an unrolled loop. */
  isCopy(node: FlowNode): boolean {
    const operations = this.setting.traces.operationsOf(this.instructionsOf(node));
    return operations.length > 0 && operations.every((operation) => hasPassed(this.from.passed, operation));
  }

  onlyMoves(node: FlowNode): boolean {
    const { part } = this;
    return this.instructionsOf(node).every(
      (index) => part.isCopy(index) || (/^v?mov/.test(part.code.instructions[index]!.mnemonic) && !part.isStore(index)),
    );
  }

  /** Flags do not outlast a block, so clang makes a comparison again wherever its result is used. */
  isComparedAgain(node: FlowNode): boolean {
    const { part, hasMarkers } = this.setting;
    const onlyCompares = (index: number): boolean => {
      const { mnemonic, loads, flow } = part.code.instructions[index]!;
      return part.isOwn(index) && (flow === 'branch' || ((mnemonic === 'cmp' || mnemonic === 'test') && !loads));
    };
    return (
      !hasMarkers &&
      node.kind === 'statement' &&
      !part.hasEffects(node) &&
      this.laps(node) > 0 &&
      this.from.nodes.every((last) => last !== node && part.flow.dominates(node, last)) &&
      this.members.get(node)?.every(onlyCompares) === true
    );
  }

  #followsStore(node: FlowNode, index: number): boolean {
    const { part } = this;
    return (
      part.isStore(index) &&
      [...this.members].some(([other, own]) => other !== node && own.some((at) => at < index && part.isStore(at)))
    );
  }

  /** Calls that are made for the lanes of a vector share one position. A new execution would begin with its first call. */
  #isOneOfVector(index: number, key: string): boolean {
    const isCall = (other: string): boolean => other.includes(' call ');
    return !this.part.isOwn(index) && isCall(key) && [...this.from.keys].find(isCall) !== key;
  }

  /** A call of a pure function can sink too, and is then behind statements whose effects it cannot have passed. */
  #hasSunk(barrier: FlowNode): boolean {
    const { part, from } = this;
    const leadsThere = (node: FlowNode): boolean =>
      node === barrier ? from.nodes.includes(node) : part.isSilentWay(node, barrier);
    return (
      barrier !== part.source.exit &&
      this.laps(barrier) > 0 &&
      ![...from.nodes, ...this.members.keys()].some(leadsThere)
    );
  }

  /** Vectorized, a guarded store has a branch for each lane, and the one that tests a lane has the store's line. */
  #isLaneTest(barrier: FlowNode): boolean {
    const { part, hasMarkers, block } = this.setting;
    return (
      !hasMarkers &&
      barrier.kind === 'statement' &&
      this.endsInBranch &&
      part.isOwn(this.stretch.end - 1) &&
      barrier.calls.length === 0 &&
      !this.stores(barrier) &&
      indexesOf(block).some((index) => isPackedArithmetic(part.code.instructions[index]!)) &&
      part.flow.guardsOf(barrier).some((guard) => this.members.has(guard))
    );
  }
}
