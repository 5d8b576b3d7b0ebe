// Anchors from gcc's markers, which say where statements and inlined calls begin.
import type { Instance } from '../dwarf/model';
import { isInlinedPart } from '../frames/split-functions';
import { memo } from '../memo';
import type { FlowNode } from '../source/model';
import { partsOf } from '../source/parts';
import type { Block } from '../x86/machine-function';
import { isWithin, nodeOf } from './attribution';
import { type Anchor, indexesOf, type InstanceCode } from './instance-code';
import { isEntryRow, type Markers } from './markers';
import { isSpeculated } from './speculation';

export interface MarkerAnchors {
  /** By block id. */
  readonly anchors: readonly (readonly Anchor[])[];
  /** The statements that have markers. g++ gives none to most statements of a template. */
  readonly marked: ReadonlySet<FlowNode>;
}

function inlinedCallIn(instance: Instance, inner: Instance): Instance {
  return inner.caller === instance ? inner : inlinedCallIn(instance, inner.caller!);
}

/** Markers can be scheduled past a call that touches little memory. They go back before it, and are then not exact. */
function beforeTheirCalls({ code, nodes }: InstanceCode, block: Block, anchors: readonly Anchor[]): readonly Anchor[] {
  let placed = anchors;
  for (let index = block.start; index < block.end && anchors.length > 0; index++) {
    if (code.instructions[index]!.flow !== 'call' || !nodes[index]) continue;
    const [call, passed] = [index, placed.filter((anchor) => anchor.index <= index)];
    const own = placed.findIndex((anchor) => anchor.index > call && anchor.node === nodes[call]);
    if (own < 0 || passed.some(({ node }) => node === nodes[call]) || placed[own]!.fence !== 'before') continue;
    placed = placed.map((anchor, at) =>
      at >= passed.length && at <= own ? { ...anchor, index: call, view: Infinity, fence: undefined } : anchor,
    );
  }
  return placed;
}

/** gcc drops the markers of an arm that it has emptied, and may later put the arm's code back behind the branch. */
function armIn(part: InstanceCode, block: Block, anchors: readonly (readonly Anchor[])[]): Anchor | undefined {
  const { code, nodes, whole, instance, flow } = part;
  const ways = code.shape.livePredecessors(block.id);
  const [from] = ways;
  const test = from === undefined ? undefined : anchors[from]!.at(-1)?.node;
  const isBranchOfTest = (id: number): boolean =>
    anchors[id]!.at(-1)?.node === test && code.shape.graph.successors[id]!.length > 1;
  if (test?.kind !== 'condition' || !ways.every(isBranchOfTest)) return undefined;
  // What follows a loop may work out its last values, on the lines of its body.
  if (flow.shape.loopOf(test.id)?.header === test.id && code.shape.loopOf(from!)?.members.has(block.id) === false)
    return undefined;
  const own = indexesOf(block).filter((index) => whole.attribution.instances[index] === instance);
  const arms = new Set(
    own
      .flatMap((index) => nodes[index] ?? [])
      .filter(({ predecessors }) => predecessors.some((edge) => edge.from === test)),
  );
  const [node] = arms;
  if (!node || isSpeculated(part, node, block)) return undefined;
  if (part.computes(node) && own.every((index) => part.isCopy(index)) && flow.shape.loopOf(test.id)?.header === test.id)
    return undefined;
  const isSole = /^(statement|return)$/.test(node.kind) && arms.size === 1 && node.predecessors.length === 1;
  const [next, other] = code.shape.graph.successors[block.id]!;
  // Code hoisted out of a loop has the line of the body, whose own marker follows.
  const isDecided = next !== undefined && other === undefined && anchors[next]![0]?.node !== node;
  return isSole && isDecided ? { node, index: block.start, view: Infinity, isRepeat: false } : undefined;
}

/** The block's first marker ended the arm just above, which has that statement's stores and no marker of its own. */
function hasSlipped(part: InstanceCode, { id, start, end }: Block, anchors: readonly (readonly Anchor[])[]): boolean {
  const { code, nodes } = part;
  const [first] = anchors[id]!;
  if (first?.index !== start || first.fence !== 'before' || anchors[id - 1]?.length !== 0) return false;
  const ways = code.shape.livePredecessors(id);
  const isArm = ways.length > 1 && ways.includes(id - 1) && code.shape.graph.successors[id - 1]!.length === 1;
  const stores = (index: number): boolean => nodes[index] === first.node && part.isStore(index);
  return isArm && indexesOf(code.blocks[id - 1]!).some(stores) && !nodes.slice(start, end).includes(first.node);
}

/** The markers of a split function's rest can rise above the header's test, which decides whether the rest runs. */
function isBeforeItsBranch({ instance, code, whole }: InstanceCode, { start, end }: Block): boolean {
  const { instances } = whole.attribution;
  return (
    isInlinedPart(instance) &&
    code.instructions[end - 1]!.flow === 'branch' &&
    instances[end - 1] === instance.caller &&
    !instances.slice(start, end).includes(instance)
  );
}

/**
 * A block ends in the branch of a statement that has no marker. That statement is still running, although markers of
 * a caller, or of later statements, have risen above the branch.
 */
function withoutRisen(part: InstanceCode, { start, end }: Block, anchors: Anchor[]): Anchor[] {
  const { code, nodes, source, flow } = part;
  const node = nodes[end - 1];
  if (!node || code.instructions[end - 1]!.flow !== 'branch') return anchors;
  const isOwn = part.isOwn(end - 1);
  const isCall = (index: number): boolean => code.instructions[index]?.flow === 'call';
  const call = indexesOf({ start: start - 1, end }).findLast(isCall) ?? end;
  const followsOwnCall = ({ index }: Anchor): boolean =>
    isOwn && node.kind === 'statement' && nodes[call] === node && index > call;
  const isLater = (other: FlowNode): boolean =>
    other !== node && flow.isAhead(node, other) && !flow.loopsAround(other).some(({ members }) => members.has(node.id));
  const entered = anchors.findLastIndex((anchor) => anchor.node === source.entry);
  const hasRisen = (anchor: Anchor, at: number): boolean =>
    anchor.fence === 'before' && at > entered && (followsOwnCall(anchor) || isLater(anchor.node));
  const kept = anchors.filter((anchor, at) => !hasRisen(anchor, at));
  return isOwn && kept.at(-1)?.node === source.exit ? kept.slice(0, -1) : kept;
}

/** The last statements of a template have no markers, and must come before its caller stores what it returned. */
function beforeCallersStore(part: InstanceCode, block: Block, anchors: Anchor[]): Anchor[] {
  return anchors.map((anchor, position) => {
    if (anchor.node !== part.source.exit || anchor.fence !== 'during') return anchor;
    const span = indexesOf({ start: anchors[position - 1]?.index ?? block.start, end: anchor.index });
    const last = span.findLast((index) => part.nodes[index] !== undefined) ?? -1;
    const index = span.find(
      (at) =>
        at > last && part.isOutside(at) && part.code.instructions[at]!.stores && part.code.instructions[at]!.loads,
    );
    return index === undefined ? anchor : { ...anchor, index, view: Infinity };
  });
}

/** A loop has lost its own markers, and only the entry into a function that its test calls shows each iteration. */
function lapsByCallee(part: InstanceCode, markers: Markers, anchors: readonly (readonly Anchor[])[]): Anchor[] {
  const { code, instance, source } = part;
  const bare = code.shape.loops.filter(
    (loop) => [...loop.members].every((id) => anchors[id]!.length === 0) && part.sourceLoopOf(loop),
  );
  return bare.flatMap((loop) => {
    const entries = code.debug.instances.flatMap((callee): Anchor[] => {
      const rows = callee.caller === instance ? markers.near(callee) : [];
      const node = rows.length > 0 ? nodeOf(instance, source, callee.callPosition) : undefined;
      return rows.flatMap((row) => {
        const index = code.indexAt(row.address);
        const isInLoop = index !== undefined && loop.members.has(code.blockOf(index).id);
        const isEntry = isInLoop && isEntryRow(row, callee) && markers.ownerOf(row) === callee;
        return node && isEntry ? { node, index, view: row.view, isRepeat: true } : [];
      });
    });
    return entries.length === 1 && entries[0]!.node.id === part.sourceLoopOf(loop)!.header ? entries : [];
  });
}

export function markerAnchors(part: InstanceCode, markers: Markers): MarkerAnchors {
  const { code, instance, source, flow } = part;
  const found: (Anchor & { isOwn: boolean })[] = [];
  for (const row of markers.rows) {
    const index = code.indexAt(row.address);
    const owner = markers.isNear(row, instance) ? markers.ownerOf(row) : code.debug.root;
    if (index === undefined || !owner) continue;
    const isOwn = owner === instance;
    const isEntry = isOwn && isEntryRow(row, instance);
    // A marker of a function outside the instance shows that the instance has been left.
    const position = isWithin(owner, instance)
      ? isOwn
        ? row
        : inlinedCallIn(instance, owner).callPosition
      : undefined;
    const node = isEntry ? source.entry : isWithin(owner, instance) ? nodeOf(instance, source, position) : source.exit;
    if (node && (node === source.exit || flow.shape.isReachable(node.id)))
      found.push({ node, index, view: row.view, isRepeat: false, isOwn, fence: isOwn ? 'before' : 'during' });
  }
  const marked = new Set(found.filter(({ isOwn }) => isOwn).map(({ node }) => node));
  const anchors = code.blocks.map((): Anchor[] => []);
  const isTestable = ({ expressions, calls, hasUnknownEffects, isCompound }: FlowNode): boolean =>
    calls.length === 0 &&
    !hasUnknownEffects &&
    !isCompound &&
    expressions
      .flatMap(partsOf)
      .every(({ kind }) => kind !== 'opaque' && (kind !== 'name' || code.debug.unit.language === 'c'));
  const vectors = new Map<Block, boolean>();
  const isVector = (block: Block): boolean =>
    memo(vectors, block, () =>
      code.instructions
        .slice(block.start, block.end)
        .some(({ mnemonic }) => /^v?(p(cmp|min|max)|(cmp|min|max)p)/.test(mnemonic)),
    );
  const dropped = new Map<FlowNode, Block>();
  for (const anchor of found) {
    const { node, isOwn } = anchor;
    const block = code.blockOf(anchor.index);
    const list = anchors[block.id]!;
    const isRedundant = node === source.exit ? list.at(-1)?.node === node : !isOwn && marked.has(node);
    // When a test becomes a mask, or goes because its arms do nothing, the markers of an arm may stay behind.
    // Two nested tests can become one, which has the inner one's line.
    const isLeftBehind = (guard: FlowNode): boolean =>
      !part.nodes.slice(block.start, block.end).includes(node) || (node.kind === 'condition' && !part.computes(guard));
    const isInDoubt = (guard: FlowNode): boolean =>
      (list.some((earlier) => earlier.node === guard) || (node.kind === 'condition' && dropped.get(guard) === block)) &&
      (isVector(block) || (!part.hasEffects(node) && isTestable(guard) && isLeftBehind(guard)));
    const isUnsure =
      isBeforeItsBranch(part, block) ||
      flow.guardsOf(node).some(isInDoubt) ||
      (!part.hasEffects(node) && isSpeculated(part, node, block));
    if (!isRedundant && (node === source.exit || !isUnsure)) list.push(anchor);
    else if (isUnsure) dropped.set(node, block);
  }
  for (const block of code.debug.unit.language === 'c' ? [] : code.blocks)
    if (!marked.has(part.nodes[block.end - 1]!)) anchors[block.id] = withoutRisen(part, block, anchors[block.id]!);
  if (
    source.exit.predecessors.some(({ from }) => from.kind === 'return' && !marked.has(from)) &&
    code.debug.unit.language !== 'c'
  )
    for (const block of code.blocks) anchors[block.id] = beforeCallersStore(part, block, anchors[block.id]!);
  for (const block of code.blocks) {
    if (!hasSlipped(part, block, anchors)) continue;
    const { node } = anchors[block.id]!.shift()!;
    anchors[block.id - 1]!.push({ node, index: code.blocks[block.id - 1]!.start, view: Infinity, isRepeat: false });
  }
  for (const block of code.blocks) {
    const arm = anchors[block.id]!.length === 0 && armIn(part, block, anchors);
    if (arm) anchors[block.id]!.push(arm);
  }
  for (const lap of lapsByCallee(part, markers, anchors)) anchors[code.blockOf(lap.index).id] = [lap];
  return { anchors: anchors.map((list, id) => beforeTheirCalls(part, code.blocks[id]!, list)), marked };
}
