// The value that a parameter had when its function was entered.
import { nonresident } from '../currency/stated-verdict';
import { storyOf } from '../currency/track';
import type { Verdict } from '../currency/verdict';
import type { Variable } from '../dwarf/model';
import { expressionAt, type LocationContext } from '../dwarf/read-location';
import type { Moment } from '../points/place-in-source';
import type { Activation } from './activation';
import { presentOf } from './epoch';
import { bytesOf, type Found } from './method';

async function fromTimeline(
  parameter: Variable,
  activation: Activation,
  { timeline, spot }: Moment,
): Promise<Found | undefined> {
  const story = storyOf(timeline);
  const subject = story.subjects.of(parameter);
  const entered = story.entries.at(spot);
  if (!subject || entered.kind !== 'event' || entered.event.step !== timeline.part.source.entry) return undefined;
  const track = story.trackOf(subject);
  activation.beginVerdict();
  return presentOf(activation).valueOf(track, track.versions.madeBy(entered.event));
}

async function fromCallSite(parameter: Variable, context: LocationContext): Promise<Uint8Array | undefined> {
  const instance = parameter.scope?.instance;
  if (!instance || instance.caller) return undefined;
  const { shape } = expressionAt(parameter, { address: instance.owner.entry, view: 0 }) ?? {};
  const bytes = shape?.kind === 'register' ? await context.entryRegister(shape.register) : undefined;
  return bytes && bytes.length >= parameter.type.size ? bytes.subarray(0, parameter.type.size) : undefined;
}

export async function entryVerdict(
  parameter: Variable,
  context: LocationContext | undefined,
  activation: Activation | undefined,
  moment: Moment | undefined,
): Promise<Verdict> {
  const found = activation && moment && (await fromTimeline(parameter, activation, moment));
  const bytes = bytesOf(found) ?? (context && (await fromCallSite(parameter, context)));
  if (!bytes) return nonresident('the caller no longer has what it passed');
  const evidence = found?.evidence ?? [{ text: 'The call site records what the caller passed.' }];
  return { state: 'recovered', method: found?.method ?? 'entry-value', value: { kind: 'bytes', bytes }, evidence };
}
