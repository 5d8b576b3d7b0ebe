// One source function's share of a machine function: what its instructions say about its statements.
import type { Instance } from '../dwarf/model';
import type { Loop } from '../flow/graph';
import { memo } from '../memo';
import type { FlowNode, SourceFunction } from '../source/model';
import { partsOf } from '../source/parts';
import type { Block, MachineFunction } from '../x86/machine-function';
import type { MachineValues } from '../x86/values';
import { type Attribution, isWithin, nodeOf } from './attribution';
import { lastSelfCallIn, loopingCallIn } from './looping-call';
import { flowOf, SourceFlow } from './source-flow';
import type { Timeline } from './timeline';
import { RSP } from '../x86/registers';

/** A place in the code where a statement is known to be running. */
export interface Anchor {
  readonly node: FlowNode;
  readonly index: number;
  readonly view: number;
  /** It begins another execution even when the previous anchor has the same node. */
  readonly isRepeat: boolean;
  /** Set when `node` has not begun and is only next, as it would be after this statement. */
  readonly after?: FlowNode;
  /** Set where gcc's locations are exactly those of the source, just before the statement or part-way through. */
  readonly fence?: 'before' | 'during';
}

/** The statement that has begun last once an anchor is passed. */
export const leftAt = ({ node, after }: Pick<Anchor, 'node' | 'after'>): FlowNode => after ?? node;

export interface FunctionCode {
  readonly code: MachineFunction;
  readonly values: MachineValues;
  readonly attribution: Attribution;
  sourceOf(instance: Instance): SourceFunction | undefined;
  timelineOf(instance: Instance): Timeline | undefined;
}

export function indexesOf({ start, end }: Pick<Block, 'start' | 'end'>): number[] {
  const indexes: number[] = [];
  for (let index = start; index < end; index++) indexes.push(index);
  return indexes;
}

/** A store that was moved out of a loop can have the line of the loop's test, which stores nothing. */
const mayStore = (node: FlowNode): boolean =>
  (node.kind !== 'condition' && node.kind !== 'loop-step') ||
  node.stores.length + node.calls.length > 0 ||
  node.hasUnknownEffects ||
  node.assignments.some(({ variable }) => variable.isStatic || variable.escapes.length > 0);

export class InstanceCode {
  readonly code: MachineFunction;
  readonly flow: SourceFlow;
  /** By instruction index. */
  readonly nodes: readonly (FlowNode | undefined)[];
  /** The statements whose calls are branches out of the function, by the index of the branch. */
  readonly conditionalTailCalls = new Map<number, FlowNode>();
  /** The statement whose call of its own function has become a loop, or copies of the body. */
  readonly loopingCall: FlowNode | undefined;
  readonly #computing = new Set<FlowNode>();
  readonly #withEffects = new Set<FlowNode>();
  readonly #withBranches = new Set<FlowNode>();
  readonly #loopsInCode = new Set<Loop>();
  readonly #sourceLoops = new Map<Loop, Loop | undefined>();
  readonly #silent = new Map<FlowNode, ReadonlySet<FlowNode>>();

  constructor(
    readonly whole: FunctionCode,
    readonly instance: Instance,
    readonly source: SourceFunction,
  ) {
    this.code = whole.code;
    const served = whole.attribution.nodesIn(instance, source);
    this.loopingCall = loopingCallIn(this, served);
    this.flow = this.loopingCall ? new SourceFlow(source, this.loopingCall) : flowOf(source);
    const nodes = (this.nodes = served.map((node) => node && this.#ifLive(node)));
    for (const index of this.code.jumpsOut) {
      const caller = this.#conditionalCallerAt(index);
      if (!caller) continue;
      this.conditionalTailCalls.set(index, caller);
      this.#withEffects.add(caller);
      // The branch runs whether or not the statement does.
      if (nodes[index] === caller) nodes[index] = undefined;
    }
    this.nodes.forEach((node, index) => {
      if (node && this.code.instructions[index]!.flow === 'branch') this.#withBranches.add(node);
      const isEffect =
        this.code.instructions[index]!.flow === 'call' || (node && this.isStore(index) && mayStore(node));
      if (node && isEffect) this.#withEffects.add(node);
    });
    this.nodes.forEach((node, index) => node && !this.isCopy(index) && this.#computing.add(node));
    for (const loop of this.code.shape.loops) {
      const own = this.sourceLoopOf(loop);
      if (own) this.#loopsInCode.add(own);
    }
  }

  /** A store that a statement asked for, as opposed to a spill. */
  isStore(index: number): boolean {
    return this.code.instructions[index]!.stores && !this.whole.values.slots.isBookkeeping(index);
  }

  /** It only puts a value or a constant in another place. Such instructions take the line of whatever is near them. */
  isCopy(index: number): boolean {
    const { mnemonic, loads, stores, reads, flow, target } = this.code.instructions[index]!;
    if (flow === 'jump') return target !== undefined && this.code.indexAt(target) !== undefined;
    const { memory } = this.code.instructions[index]!;
    const isFixedAddress = memory?.index === undefined && (memory?.base === 'rip' || memory?.base === RSP);
    if (mnemonic === 'lea') return isFixedAddress;
    if (
      loads &&
      !stores &&
      memory?.base === 'rip' &&
      /^v?mov/.test(mnemonic) &&
      this.code.module.isReadOnly(memory.displacement)
    )
      return true;
    const isMove =
      /^(v?mov([au]p[sd]|dq[au]|s[sd]|abs)?|nop)$/.test(mnemonic) || (/xor/.test(mnemonic) && reads.length === 0);
    return isMove && (!(loads || stores) || mnemonic === 'nop' || this.whole.values.slots.isBookkeeping(index));
  }

  /** Somewhere it has code that does more than copy. */
  computes(node: FlowNode): boolean {
    return this.#computing.has(node);
  }

  /** Its code takes more than one way, as `?:` and an inlined callee's tests do. */
  hasBranches(node: FlowNode): boolean {
    return this.#withBranches.has(node);
  }

  hasEffects(node: FlowNode): boolean {
    return this.#withEffects.has(node);
  }

  /** Whether the source can get from one statement to a later run of another past no call or store. */
  isSilentWay(from: FlowNode, to: FlowNode): boolean {
    const reachable = memo(this.#silent, from, () => {
      const nodes = new Set(this.flow.next(from));
      for (const node of nodes) if (!this.hasEffects(node)) for (const next of this.flow.next(node)) nodes.add(next);
      return nodes;
    });
    return reachable.has(to);
  }

  isOwn(index: number): boolean {
    return this.whole.attribution.instances[index] === this.instance;
  }

  /** Its line is known, and is in a function other than this one and those inlined here. */
  isOutside(index: number): boolean {
    const { instances, rows } = this.whole.attribution;
    return !isWithin(instances[index], this.instance) && (rows[index]?.line ?? 0) > 0;
  }

  /** Within one machine frame, an inlined function runs more than once only if one of its callers loops around it. */
  canRunAgain(): boolean {
    for (let { instance } = this; instance.caller; instance = instance.caller) {
      const caller = this.whole.timelineOf(instance.caller)?.part;
      const call = caller && nodeOf(caller.instance, caller.source, instance.callPosition);
      if (!caller || !call || call.isCompound || caller.flow.loopsAround(call).length > 0) return true;
    }
    return false;
  }

  /** False for a loop that was unrolled completely, or removed. */
  isLoopInCode(loop: Loop): boolean {
    return this.#loopsInCode.has(loop);
  }

  /** The source loop that a machine loop runs: the innermost that holds all its tests, if one does. */
  sourceLoopOf(loop: Loop): Loop | undefined {
    return memo(this.#sourceLoops, loop, () => this.#findSourceLoop(loop));
  }

  #findSourceLoop(loop: Loop): Loop | undefined {
    const tests = [...loop.members]
      .map((id) => this.code.blocks[id]!.end - 1)
      .filter((index) => this.code.instructions[index]!.flow === 'branch');
    // clang gives no line to the test of a vectorized `do` loop.
    const hasLine = tests.some((index) => this.whole.attribution.rows[index]?.line);
    const telling = hasLine || loop.members.size > 1 ? tests : indexesOf(this.code.blocks[loop.header]!);
    const nodes = new Set(telling.flatMap((index) => this.nodes[index] ?? []));
    const [first] = nodes;
    if (!first || tests.some((index) => this.isOutside(index))) return undefined;
    if (nodes.size === 1 && (first.isCompound || tests.some((index) => this.mayLoopWithin(index)))) return undefined;
    return this.flow.loopsAround(first).find(({ members }) => [...nodes].every(({ id }) => members.has(id)));
  }

  /** The instruction belongs to an inlined callee that may run it many times in one call. */
  mayLoopWithin(index: number): boolean {
    let inner = this.whole.attribution.instances[index];
    for (; inner && inner !== this.instance; inner = inner.caller) {
      const source = this.whole.sourceOf(inner);
      if (!source || flowOf(source).shape.loops.length > 0 || source.nodes.some((node) => node.isCompound)) return true;
      if (lastSelfCallIn(inner, source)) return true;
    }
    return false;
  }

  /** The branch has the line of the call, or of the test just before it. */
  #conditionalCallerAt(index: number): FlowNode | undefined {
    const [node, instruction] = [this.nodes[index], this.code.instructions[index]!];
    if (!node || instruction.flow !== 'branch' || !this.isOwn(index)) return undefined;
    const symbol = this.code.calleeName(instruction) ?? '';
    const isCallee = (name: string): boolean => symbol === name || symbol.includes(`${name.length}${name}`);
    const callers = (node.kind === 'condition' ? this.flow.next(node) : [node]).filter(({ calls }) =>
      calls.some(
        ({ callee }) =>
          (callee.kind === 'name' || callee.kind === 'member') && isCallee(callee.name.replace(/.*::/, '')),
      ),
    );
    const isWholeStatement =
      callers.length === 1 &&
      (callers[0] !== node || !node.expressions.flatMap(partsOf).some(({ kind }) => kind === 'choice'));
    return isWholeStatement && !callers[0]!.isCompound && callers[0]!.calls.length === 1 ? callers[0] : undefined;
  }

  #ifLive(node: FlowNode): FlowNode | undefined {
    return this.flow.shape.isReachable(node.id) ? node : undefined;
  }
}
