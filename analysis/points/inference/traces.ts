// What single instructions say about which of an instance's statements is running.
import { FLAGS_REGISTER } from '../../machine';
import { memo } from '../../memo';
import { calleeName } from '../../source/expression';
import type { FlowNode } from '../../source/model';
import type { Block } from '../../x86/machine-function';
import { nodeOf } from '../attribution';
import { type Anchor, indexesOf, type InstanceCode } from '../instance-code';
import type { MarkerAnchors } from '../marker-anchors';

/** Instructions that scheduling may have shuffled among themselves, but not with others. */
export interface Stretch {
  readonly start: number;
  readonly end: number;
}

/** After an unrolled loop, clang tests for iterations left over on a line of the body. That is the loop's own test. */
function remainderTestIn(part: InstanceCode, { id, start, end }: Block): FlowNode | undefined {
  const { code, nodes, flow } = part;
  const [node, test] = [nodes[end - 1], code.instructions[end - 2]];
  if (!node || end - 2 < start || test!.mnemonic !== 'test' || nodes[end - 2] !== node || !part.isOwn(end - 2))
    return undefined;
  if (code.instructions[end - 1]!.flow !== 'branch' || test!.loads || nodes.slice(start, end - 2).includes(node))
    return undefined;
  return code.shape
    .livePredecessors(id)
    .map((from) => {
      const [left, last] = [code.shape.loopOf(from), nodes[code.blocks[from]!.end - 1]];
      const loop = left && !left.members.has(id) ? part.sourceLoopOf(left) : undefined;
      return loop && last?.id === loop.header && flow.shape.loopOf(node.id) === loop ? last : undefined;
    })
    .find((header) => header !== undefined);
}

/** Code without a line counts as part of the inlined call that is laid out before it, which says nothing where ways join. */
function isSharedByWays(part: InstanceCode, block: Block): boolean {
  const { code, nodes, whole } = part;
  const node = nodes[block.end - 1];
  return (
    node !== undefined &&
    code.instructions[block.end - 1]!.flow === 'branch' &&
    indexesOf(block).every((index) => !whole.attribution.rows[index]?.line) &&
    code.shape.livePredecessors(block.id).some((from) => nodes[code.blocks[from]!.end - 1] !== node)
  );
}

export class Traces {
  /** By instruction index, for the instructions that count as evidence. */
  readonly nodes: readonly (FlowNode | undefined)[];
  readonly #calling: ReadonlySet<FlowNode | undefined>;
  readonly #instanceIds = new Map<unknown, number>();

  constructor(
    private readonly part: InstanceCode,
    private readonly given: MarkerAnchors | undefined,
  ) {
    // In C a statement lacks its marker only when it was if-converted. Its computations then say nothing, and nor
    // does a store that no branch has parted from the test, since that is made for the other arm too.
    const isUnbranched = (node: FlowNode, index: number): boolean =>
      given !== undefined &&
      part.isStore(index) &&
      part.isOwn(index) &&
      given.anchors[part.code.blockOf(index).id]!.some(
        (anchor) => anchor.index <= index && anchor.fence !== undefined && anchor.node === part.flow.guardsOf(node)[0],
      );
    const counts = (node: FlowNode, index: number): boolean =>
      !given?.marked.has(node) &&
      !(part.code.debug.unit.language === 'c' && isUnbranched(node, index)) &&
      (!given ||
        part.code.debug.unit.language !== 'c' ||
        part.isStore(index) ||
        part.code.instructions[index]!.flow === 'call');
    this.#calling = new Set(part.nodes.filter((_, index) => part.code.instructions[index]!.flow === 'call'));
    const nodes = (this.nodes = part.nodes.map((node, index) => (node && counts(node, index) ? node : undefined)));
    for (const block of given ? [] : part.code.blocks) {
      if (isSharedByWays(part, block)) nodes.fill(undefined, block.start, block.end);
      const test = remainderTestIn(part, block);
      if (test) nodes.fill(test, block.end - 2, block.end);
      nodes[block.end - 1] ??= this.#testOfBareBranch(block);
    }
  }

  /** When clang unrolls a loop, the branch of a `break` can lose its line. Its comparison keeps the test's. */
  #testOfBareBranch(block: Block): FlowNode | undefined {
    const { code, nodes, whole } = this.part;
    const comparison = whole.attribution.rows[block.end - 1]?.line === 0 ? this.comparisonIn(block) : undefined;
    const node = comparison === undefined ? undefined : nodes[comparison];
    return node?.kind === 'condition' && code.shape.loopOf(block.id) ? node : undefined;
  }

  /** The statements that have telling instructions in a stretch, each with those. */
  statementsIn(stretch: Stretch): Map<FlowNode, number[]> {
    const { part } = this;
    const found = new Map<FlowNode, number[]>();
    for (const index of indexesOf(stretch)) {
      const node = this.nodes[index];
      const hasLine = (part.whole.attribution.rows[index]?.line ?? 0) > 0;
      // Vectorizers hoist their shuffles with the lines still on them.
      const isHoistable = /^v?p?(shuf|unpck)|^nop/.test(part.code.instructions[index]!.mnemonic);
      const isTelling = this.barrierAt(index) !== undefined || part.isStore(index) || (hasLine && !isHoistable);
      if (node && isTelling && node !== part.source.exit) memo(found, node, () => []).push(index);
    }
    for (const [node, indexes] of found) {
      if (part.computes(node) && indexes.every((index) => part.isCopy(index))) found.delete(node);
    }
    return found;
  }

  markersAt(index: number): Anchor[] {
    return this.given?.anchors[this.part.code.blockOf(index).id]!.filter((anchor) => anchor.index === index) ?? [];
  }

  /** The statement that a call, branch or return proves to be running; the exit for one outside the instance. */
  barrierAt(index: number): FlowNode | undefined {
    const { code, source } = this.part;
    const { flow, target } = code.instructions[index]!;
    if (flow === 'return') return source.exit;
    const isLocalJump = flow === 'jump' && target !== undefined && code.indexAt(target) !== undefined;
    if (flow === 'next' || isLocalJump) return undefined;
    // clang may give a loop's own branch the line of a statement that has no test in it.
    const node = this.nodes[index];
    const closesLap =
      flow === 'branch' && code.indexAt(target!) === code.blockOf(index).start && this.part.isOwn(index);
    if (closesLap && node?.kind === 'statement' && !node.isCompound && this.part.flow.loopsAround(node).length > 0)
      return undefined;
    // gcc's branches keep their lines when they move, so beside its markers only a call shows the instance left.
    const isLeft = this.part.isOutside(index) && (!this.given || flow === 'call' || this.given.marked.size <= 1);
    return isLeft ? source.exit : this.nodes[index];
  }

  firstBarrier(stretch: Stretch): FlowNode | undefined {
    for (let index = stretch.start; index < stretch.end; index++) {
      const marked = this.markersAt(index).map(({ node }) => node);
      const isEntered = marked[0] === this.part.source.exit && marked[1] === this.part.source.entry;
      const barrier = marked[Number(isEntered)] ?? this.barrierAt(index);
      if (barrier) return barrier;
    }
    return undefined;
  }

  /** Names an instruction that one execution of its statement runs once, so that seeing it again shows a new one. */
  keyAt(index: number, stretch: Stretch): string | undefined {
    const { code, nodes, whole, flow, instance } = this.part;
    const [node, instruction] = [nodes[index] ?? this.nodes[index], code.instructions[index]!];
    if (!node || node.isCompound || node.kind === 'switch') return undefined;
    if (!instance.caller && flow.loopsAround(node).length === 0) return undefined;
    const place = (at: number): string => {
      const { rows, instances } = whole.attribution;
      return `${memo(this.#instanceIds, instances[at], () => this.#instanceIds.size)}:${rows[at]?.line}:${rows[at]?.column}`;
    };
    const isOwn = this.part.isOwn(index);
    if (this.part.isStore(index)) {
      const size = instruction.memory?.size ?? 16;
      // Copying a struct takes several stores, so a statement that also calls is counted by its calls.
      // So does a `memcpy` that is expanded in place.
      return size < 16 && !this.#isInCopy(index) && (!isOwn || node.stores.length === 1) && !this.#calling.has(node)
        ? `${place(index)} store ${size}`
        : undefined;
    }
    if (instruction.flow === 'call') {
      const sites = new Set(node.calls.map(({ range }) => `${range.start.line}:${range.start.column}`));
      return !isOwn || sites.size === node.calls.length ? `${place(index)} call ${instruction.target}` : undefined;
    }
    if (instruction.flow !== 'branch') return undefined;
    const test = this.comparisonIn(stretch);
    // Tests from one macro share a position, and cannot be told from repeats.
    const isDistinct = test !== undefined && nodes[test] === node && place(test) !== place(index);
    return isDistinct ? `${place(index)} ${place(test)}` : undefined;
  }

  #isInCopy(index: number): boolean {
    const { whole } = this.part;
    const instance = whole.attribution.instances[index]!;
    const source = whole.sourceOf(instance);
    const node = source && nodeOf(instance, source, whole.attribution.rows[index]);
    return node?.calls.some(({ callee }) => /^(__builtin_)?mem(cpy|move|set)$/.test(calleeName(callee) ?? '')) ?? false;
  }

  /** The instruction that sets the flags for the branch that ends a stretch. */
  comparisonIn(stretch: Stretch): number | undefined {
    const { instructions } = this.part.code;
    if (instructions[stretch.end - 1]!.flow !== 'branch') return undefined;
    return indexesOf(stretch).findLast((at) => instructions[at]!.writes.includes(FLAGS_REGISTER));
  }

  /** A stretch ends at a call, and between the stores of two iterations of an unrolled loop. */
  stretchesOf(block: Block): Stretch[] {
    const stretches: Stretch[] = [];
    let [start, lastStore] = [block.start, -1];
    const seen = new Set<string>();
    const cut = (end: number): void => {
      stretches.push({ start, end });
      start = end;
      seen.clear();
    };
    for (const index of indexesOf(block)) {
      if (index > start && this.markersAt(index).length > 0) cut(index);
      const key = this.nodes[index] && this.part.isStore(index) ? this.keyAt(index, block) : undefined;
      if (key !== undefined) {
        if (seen.has(key) && !this.part.mayLoopWithin(index)) cut(lastStore + 1);
        seen.add(key);
        lastStore = index;
      }
      if (this.part.code.instructions[index]!.flow === 'call' || index === block.end - 1) cut(index + 1);
    }
    return stretches;
  }

  /** Names the instructions that do a statement's work, so that a second copy of them can be recognised. */
  operationsOf(indexes: readonly number[]): string[] {
    const { code, whole } = this.part;
    return indexes.flatMap((index) => {
      const [{ mnemonic, loads }, row] = [code.instructions[index]!, whole.attribution.rows[index]];
      const isFiller = /^(v?mov|nop|xor|jmp|lea)/.test(mnemonic) && (!loads || whole.values.slots.isBookkeeping(index));
      return isFiller || !row?.line ? [] : [`${row.line}:${row.column} ${mnemonic}`];
    });
  }
}
