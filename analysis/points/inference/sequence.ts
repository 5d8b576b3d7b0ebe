// Which statements the source runs during a stretch, and in what order.
import type { FlowNode } from '../../source/model';
import type { InstanceCode } from '../instance-code';
import { isMovedCode } from './moved-code';
import type { Scene } from './scene';

/** An unrolled loop may leave one iteration over, whose code then follows the loop's test and has none of its own. */
function isLastIteration(scene: Scene, node: FlowNode): boolean {
  const { part, hasMarkers } = scene.setting;
  return (
    !hasMarkers &&
    scene.isCopy(node) &&
    scene.from.nodes.every((last) => part.flow.loopsAround(node)[0]?.header === last.id) &&
    scene.instructionsOf(node).some((index) => part.isStore(index) || part.code.instructions[index]!.loads)
  );
}

/** A computation that no branch has led to, though a test before it has branches elsewhere. */
function isHoisted(part: InstanceCode, node: FlowNode, from: FlowNode): boolean {
  const { flow } = part;
  const isBranch = (other: FlowNode): number =>
    Number(part.hasBranches(other) && other.successors.length > 1 && flow.shape.loopOf(other.id)?.header !== other.id);
  return !part.hasEffects(node) && flow.cheapest(flow.next(from), node, isBranch)[node.id]! > 0;
}

/** False for code that sank from a statement already passed, or rose from one not yet reached. */
function isOnWay(scene: Scene, from: FlowNode, node: FlowNode): boolean {
  const { part, targets } = scene;
  const { hasMarkers } = scene.setting;
  const { flow } = part;
  const loops = flow.loopsAround(node);
  const toNode = flow.laps(from, node);
  if (toNode === Infinity) return false;
  // An inlined function begins once, unless its code is there again.
  if (from === flow.source.exit && scene.from.passed && targets.every((to) => to === from))
    return scene.isCopy(node) && (hasMarkers || part.canRunAgain());
  const isDirect = (to: FlowNode): boolean =>
    toNode + flow.laps(node, to) === flow.laps(from, to) || (to === from && to === flow.source.exit);
  if (targets.every(isDirect)) return true;
  // A rotated loop runs its body before its first visible test, and an unrolled one has no test at all.
  const isRound = (to: FlowNode): boolean =>
    isDirect(to) || loops.some((loop) => loop.members.has(to.id) || !part.isLoopInCode(loop));
  const isSkipped = (to: FlowNode): boolean =>
    to.kind === 'statement' && to !== from && flow.dominates(to, node) && flow.laps(from, to) === 0;
  if (!part.hasEffects(node) && targets.every(isSkipped)) return false;
  const isUndecided = (to: FlowNode): boolean =>
    to !== from &&
    flow.guardsOf(node).includes(to) &&
    flow.laps(from, to) === 0 &&
    flow.next(to).every((next) => loops.every(({ members }) => members.has(next.id)));
  if (part.hasEffects(node) && !scene.stores(node) && targets.every(isUndecided)) return false;
  const isEntered =
    (from === flow.source.exit || (toNode === 0 && !flow.dominates(node, from))) && !isHoisted(part, node, from);
  return (isEntered || (!hasMarkers && scene.isCopy(node))) && targets.every(isRound);
}

function canRunNow(scene: Scene, node: FlowNode): boolean {
  if (scene.isLeftOver(node)) return scene.stores(node);
  return (
    scene.repeats(node) || isLastIteration(scene, node) || scene.from.nodes.some((last) => isOnWay(scene, last, node))
  );
}

function inSourceOrder(scene: Scene, nodes: readonly FlowNode[]): FlowNode[] {
  const { part } = scene;
  // Ranks can put what follows a loop before its body, whose store must then seem to need another lap.
  const followsLoopOf = (node: FlowNode, inside: FlowNode): boolean =>
    part.flow
      .loopsAround(inside)
      .some(
        (loop) =>
          (scene.stores(inside) || !part.isLoopInCode(loop)) &&
          !loop.members.has(node.id) &&
          part.flow.shape.dominates(loop.header, node.id),
      );
  return nodes.toSorted(
    (a, b) =>
      scene.laps(a) - scene.laps(b) ||
      Number(followsLoopOf(a, b)) - Number(followsLoopOf(b, a)) ||
      part.flow.rank(a) - part.flow.rank(b),
  );
}

/** Two statements that no path runs both of were speculated, unless they store. */
function withoutRivals(scene: Scene, nodes: readonly FlowNode[]): FlowNode[] {
  const isRival = (a: FlowNode | undefined, b: FlowNode | undefined): boolean =>
    a !== undefined && b !== undefined && scene.part.flow.laps(a, b) > scene.laps(b) - scene.laps(a);
  return nodes.filter(
    (node, position) =>
      scene.stores(node) || !(isRival(nodes[position - 1], node) || isRival(node, nodes[position + 1])),
  );
}

/** Leaves out computations that could be in order here only if a call or store had been skipped. */
function withoutLeaps(scene: Scene, nodes: readonly FlowNode[]): FlowNode[] {
  const { part } = scene;
  const leads = (from: FlowNode, to: FlowNode): boolean => from === to || part.isSilentWay(from, to);
  const kept: FlowNode[] = [];
  nodes.forEach((node, position) => {
    const before = kept.length > 0 ? kept.slice(-1) : scene.from.nodes;
    const next = nodes.slice(position + 1).find((later) => scene.stores(later) || part.hasEffects(later));
    const after = next ? [next] : scene.targets;
    const fits =
      before.some((from) => leads(from, node)) && (after.length === 0 || after.some((to) => leads(node, to)));
    const isAvoidable = before.some((from) => after.some((to) => leads(from, to)));
    if (fits || scene.stores(node) || !isAvoidable) kept.push(node);
  });
  return kept;
}

export function sequenceIn(scene: Scene): FlowNode[] {
  const { members, barrier, terminal } = scene;
  const onWay = [...members.keys()].filter(
    (node) => node !== barrier && canRunNow(scene, node) && !isMovedCode(scene, node),
  );
  const running = withoutLeaps(scene, withoutRivals(scene, inSourceOrder(scene, onWay)));
  return terminal ? [...running, terminal] : running;
}
