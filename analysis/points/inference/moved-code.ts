// The ways in which a statement's line turns up on code at a place where the source is not running that statement.
import type { FlowNode } from '../../source/model';
import { indexesOf } from '../instance-code';
import { isAheadOfItsTest, isSpeculated } from '../speculation';
import type { Scene } from './scene';

type Rule = (scene: Scene, node: FlowNode) => boolean;

/** What the first iteration reads may be loaded before the loop, with its line still on it. */
const isPreloaded: Rule = (scene, node) => {
  const { part, barrier, setting } = scene;
  return (
    barrier !== undefined &&
    part.hasEffects(node) &&
    part.flow.loopsAround(node)[0]?.header === barrier.id &&
    !scene.isCopy(node) &&
    !part.code.shape.loopOf(setting.block.id) &&
    scene.onlyMoves(node)
  );
};

/** A loop keeps in a register what it would store, and the one store after it has the line but no column. */
const isPromoted: Rule = (scene, node) => {
  const { part, block } = scene.setting;
  const [loop, lap] = [part.flow.shape.loopOf(node.id), part.code.shape.loopOf(block.id)];
  const isAfter = loop !== undefined && part.isLoopInCode(loop) && (!lap || part.sourceLoopOf(lap) !== loop);
  const isBare = (index: number): boolean => part.isStore(index) && part.whole.attribution.rows[index]?.column === 0;
  return isAfter && scene.instructionsOf(node).every(isBare);
};

/** One comparison can serve two tests, and has the line of the earlier. */
const isSharedTest: Rule = (scene, node) =>
  scene.terminal !== undefined &&
  scene.laps(node) > scene.laps(scene.terminal) &&
  scene.instructionsOf(node).every((index) => index === scene.setting.traces.comparisonIn(scene.stretch));

/** The block leads straight into the loop that has the statement. */
function isBeforeLoopOf({ setting: { part, block } }: Scene, node: FlowNode): boolean {
  const [next, other] = part.code.shape.graph.successors[block.id]!;
  const loop = other === undefined && next !== undefined ? part.code.shape.loopOf(next) : undefined;
  return loop !== undefined && !loop.members.has(block.id) && part.sourceLoopOf(loop)?.members.has(node.id) === true;
}

/** What a test reads may be loaded on one of the ways to it, ahead of the statements between. */
const isReadAhead: Rule = (scene, node) => {
  if (scene.later) return false;
  const isTarget = scene.targets.includes(node);
  if (!scene.part.hasEffects(node))
    return scene.onlyMoves(node) && ((node.kind === 'condition' && isTarget) || isBeforeLoopOf(scene, node));
  const isPreparation = scene.onlyMoves(node) || (!scene.stores(node) && isBeforeLoopOf(scene, node));
  return isPreparation && !isTarget && !scene.isCopy(node);
};

/** gcc puts the copies that carry values round a loop on its edges, with the lines of their assignments. */
const isCarriedOver: Rule = (scene, node) => {
  const { part, members, from, setting } = scene;
  const { flow } = part;
  const isUnseen = (other: FlowNode): number =>
    Number(other.kind === 'statement' && part.computes(other) && !members.has(other));
  // Every way there goes round a loop's test and through a statement whose work is elsewhere.
  const passesUnseenWork = (last: FlowNode): boolean =>
    flow.shape.loopOf(node.id)?.header === last.id && flow.cheapest(flow.next(last), node, isUnseen)[node.id]! > 0;
  return (
    setting.hasMarkers &&
    scene.instructionsOf(node).every((index) => part.isCopy(index)) &&
    from.nodes.every((last) => last !== node && passesUnseenWork(last))
  );
};

/** Later statements can be worked out between the operands of a test and its branch. */
const isWithinTest: Rule = (scene, node) => {
  const { terminal, setting } = scene;
  return (
    setting.hasMarkers &&
    terminal?.kind === 'condition' &&
    setting.anchors.at(-1)?.node === terminal &&
    scene.endsInBranch &&
    scene.isLeftOver(terminal) &&
    !scene.stores(node)
  );
};

/** A later statement of a loop's body is worked out between two markers of the one that is running. */
const isWithinStatement: Rule = (scene, node) => {
  const { part, later, terminal, from, setting } = scene;
  const loop = part.flow.shape.loopOf(node.id);
  return (
    setting.hasMarkers &&
    later?.kind === 'statement' &&
    !terminal &&
    from.nodes.every((last) => last === later) &&
    !part.hasEffects(node) &&
    !scene.isCopy(node) &&
    loop !== undefined &&
    loop.members.has(later.id) &&
    part.isLoopInCode(loop) &&
    !scene.members.has(part.source.nodes[loop.header]!)
  );
};

/** It is worked out whichever way a test goes. */
const isUnconditional: Rule = (scene, node) => {
  const { part, block, anchors } = scene.setting;
  const marked = anchors.filter(({ fence }) => fence === 'before');
  return (
    !scene.stores(node) &&
    (isSpeculated(part, node, block, marked) ||
      (scene.terminal !== undefined && isAheadOfItsTest(part, node, scene.terminal, block)))
  );
};

/** A statement before this one still has a store to do in a block that follows, so this one's code was hoisted. */
const hasOvertakenStore: Rule = (scene, node) => {
  if (scene.later || scene.stores(node)) return false;
  const { part, block, traces } = scene.setting;
  const { code, flow } = part;
  const begun = scene.onlyMoves(node) ? part.source.nodes : [...scene.from.nodes, ...scene.members.keys()];
  const isEarlier = (other: FlowNode | undefined): boolean =>
    other !== undefined &&
    other !== node &&
    begun.includes(other) &&
    flow.dominates(other, node) &&
    flow.loopsAround(other).every((loop) => part.isLoopInCode(loop));
  return code.shape.graph.successors[block.id]!.some(
    (id) =>
      !code.shape.isBackEdge(block.id, id) &&
      !code.shape.loops.some(({ header }) => header === id) &&
      indexesOf(code.blocks[id]!).some((index) => part.isStore(index) && isEarlier(traces.nodes[index])),
  );
};

const RULES: readonly Rule[] = [
  isPreloaded,
  isPromoted,
  isSharedTest,
  (scene, node) => scene.isComparedAgain(node),
  isReadAhead,
  isCarriedOver,
  isWithinTest,
  isWithinStatement,
  isUnconditional,
  hasOvertakenStore,
];

export const isMovedCode: Rule = (scene, node) => RULES.some((rule) => rule(scene, node));
