// Where a source function stands at an address, for a debugger that ignores views. Of the statements that begin
// there it reports the last, so the values to show are those from before that statement's line.
import { candidatesBefore } from '../currency/missing-stores';
import { mayHaveMovedStores } from '../currency/moved-stores';
import type { LineRow } from '../dwarf/model';
import { countLeading } from '../elf/search';
import { isWithin, nodeOf } from '../points/attribution';
import type { FunctionModel } from '../points/function-model';
import { momentsAt } from '../points/moments';
import { hasPassed, type Moment, momentDuring } from '../points/place-in-source';
import type { Spot, Timeline } from '../points/timeline';
import type { FlowNode } from '../source/model';
import type { Place } from './machine-terms';

export interface ShownMoment {
  readonly moment: Moment;
  /** The view at which the compiler's locations are about that moment. */
  readonly view: number;
  /** After every statement that has begun by this instruction, which in scheduled code is another moment. */
  readonly reached: Spot;
  /** A breakpoint, a step or a caller's frame comes to rest here. */
  readonly isStop: boolean;
}

function statementRowsAt({ debug: { rows } }: FunctionModel, address: number): LineRow[] {
  const from = (limit: number): number => countLeading(rows, (row) => row.address < limit);
  return rows.slice(from(address), from(address + 1)).filter(({ isStatement, line }) => isStatement && line > 0);
}

/** The statement of this instance that gcc's markers at one address end with, and the view at which its line begins. */
function markedNode(
  model: FunctionModel,
  { part }: Timeline,
  rows: LineRow[],
): [FlowNode | undefined, number] | undefined {
  const { instance, source } = part;
  const last = rows.at(-1);
  let owner = last && model.markers?.ownerOf(last);
  if (!last || !owner || !isWithin(owner, instance)) return undefined;
  if (owner === instance) {
    const first =
      rows[rows.findLastIndex((row) => row.line !== last.line || model.markers?.ownerOf(row) !== owner) + 1]!;
    return [nodeOf(instance, source, first), first.view];
  }
  while (owner.caller !== instance) owner = owner.caller!;
  return [nodeOf(instance, source, owner.callPosition), Infinity];
}

export function shownMoment(model: FunctionModel, timeline: Timeline, { index, state }: Place): ShownMoment {
  const rows = state === 'stopped' ? statementRowsAt(model, model.code.instructions[index]!.address) : [];
  const [node, view] = markedNode(model, timeline, rows) ?? [timeline.part.nodes[index], Infinity];
  const lane = timeline.lanes[model.code.blockOf(index).id]!;
  const reached = { lane, offset: lane.events.filter((event) => hasPassed(event, { index, view: Infinity })).length };
  const moment = momentDuring(timeline, node, { index, view });
  const event = moment.progress === 'running' ? moment.spot.lane.events[moment.spot.offset] : undefined;
  const isStop = rows.length > 0 || state !== 'stopped';
  if (event?.step === timeline.part.source.entry && event.lane === lane && event.index <= index) {
    const spot = { lane, offset: event.offset + 1 };
    return { moment: { ...moment, spot, node: undefined, progress: 'before' }, view, reached, isStop };
  }
  const begins =
    state === 'stopped' &&
    event?.step === node &&
    event?.lane === lane &&
    event.index === index &&
    (!timeline.hasMarkers || view === event.view);
  return { moment: begins ? { ...moment, progress: 'before' } : moment, view, reached, isStop };
}

/** No store can be early, late or missing just before this statement. */
export function isMemoryCurrent(model: FunctionModel, { moment }: ShownMoment, index: number): boolean {
  const [top, ...callers] = moment.progress === 'before' ? momentsAt(model, index) : [];
  const moments = [moment, ...callers];
  return (
    top?.timeline === moment.timeline &&
    !mayHaveMovedStores(model, index, moments) &&
    moments.every((each) => candidatesBefore(each, index).length === 0)
  );
}
