// A pass is one run through code that does several iterations of a source loop together.
import { eventAt } from '../currency/expectation';
import type { Subject } from '../currency/subject';
import { storyOf } from '../currency/track';
import type { Loop } from '../flow/graph';
import { memo } from '../memo';
import { isRegion } from '../points/gaps';
import { indexesOf } from '../points/instance-code';
import type { Moment } from '../points/place-in-source';
import type { Event } from '../points/timeline';
import { isPackedArithmetic } from '../x86/instruction';
import type { Proof } from './proof/grounds';
import { blockIdOf } from './proof/iterations';
import { type Relation, type Relations, relationsBySolver, relationsOf } from './relations';

export interface Pass {
  readonly moment: Moment;
  readonly event: Event;
  readonly loop: Loop;
  /** The moment is in the first of them. */
  readonly inFlight: number;
}

const passes = new WeakMap<Moment, Pass | undefined>();

function passOf(moment: Moment): Pass | undefined {
  const { timeline, node, progress } = moment;
  const { code } = timeline.part;
  const event = progress === 'before' || progress === 'running' ? eventAt(moment) : undefined;
  const loops = node && event ? relationsOf(timeline).source.loopsAround(node) : [];
  if (!event || loops.length === 0) return undefined;
  // Of a short loop that has become straight code, the other iterations have stops of their own.
  const isReplayed = ({ step }: Event): boolean => isRegion(step) && step.starts.length > 0 && step.nodes.has(node!);
  const isStraight = !timeline.part.isLoopInCode(loops[0]!) && !timeline.part.hasEffects(node!);
  if (isStraight && event.lane.events.slice(event.offset + 1).some(isReplayed)) return undefined;
  const isPacked = (): boolean =>
    indexesOf(code.blocks[blockIdOf(event)]!).some((index) => isPackedArithmetic(code.instructions[index]!));
  if (!loops.some((loop) => timeline.mergedLoops.has(loop)) && !isPacked()) return undefined;
  for (const loop of loops) {
    const proofBy = (relations: Relations): Proof | undefined => relations.analysis.proofs.at(event, loop);
    // A stop does not wait for the solver. The values of the iterations do.
    const inFlight = (proofBy(relationsOf(timeline)) ?? proofBy(relationsBySolver(timeline)))?.inFlight ?? 1;
    if (inFlight > 1) return { moment, event, loop, inFlight };
  }
  return undefined;
}

/** For the functions of an inline chain, innermost first. Undefined too where the number of iterations is not proved. */
export function passIn(moments: readonly Moment[]): Pass | undefined {
  return moments.map((moment) => memo(passes, moment, () => passOf(moment))).find((pass) => pass);
}

export function variesIn({ moment: { timeline }, loop }: Pass, subject: Subject): boolean {
  return timeline.part.flow.membersOf(loop).some(storyOf(timeline).trackOf(subject).versions.changes);
}

/** The statement's store is under a mask, so that the code is run if any of the iterations runs the statement. */
export function isMasked(pass: Pass): boolean {
  const { event, moment } = pass;
  const { code, nodes } = moment.timeline.part;
  const isVectorStore = (index: number): boolean =>
    nodes[index] === moment.node &&
    code.instructions[index]!.stores &&
    (code.instructions[index]!.memory?.size ?? 0) >= 16;
  const isOnlyLed = code.shape
    .livePredecessors(blockIdOf(event))
    .every((from) =>
      indexesOf(code.blocks[from]!).some((index) =>
        /^(kortest|v?ptest|vtestp)/.test(code.instructions[index]!.mnemonic),
      ),
    );
  return isOnlyLed && indexesOf(code.blocks[blockIdOf(event)]!).some(isVectorStore) && !isUnconditional(pass);
}

/** Every iteration runs the statement. */
export function isUnconditional({ moment: { timeline, node }, loop }: Pass): boolean {
  const { shape } = timeline.part.flow;
  const own = shape.loopsAround(node!.id);
  return own.slice(0, own.indexOf(loop) + 1).every(({ header, members }, depth) => {
    const passed = own[depth - 1]?.header ?? node!.id;
    return shape.livePredecessors(header).every((from) => !members.has(from) || shape.dominates(passed, from));
  });
}

/** For a counter at the same statement, so many iterations later. */
export function relationIn({ moment, event, loop }: Pass, subject: Subject, by: number): Relation | undefined {
  return relationsOf(moment.timeline).before(moment.node!, event, subject, { loop, by });
}
