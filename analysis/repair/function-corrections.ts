// For each variable of a function, the address ranges over which its location should be added, corrected or removed.
import { expressionsOf, isAggregate } from '../currency/subject';
import { type Story, storyOf, type Track } from '../currency/track';
import type { Expression } from '../dwarf/expression';
import type { AddressRange, DwarfExpression, Instance, Scope, Variable } from '../dwarf/model';
import { memo } from '../memo';
import type { FunctionModel } from '../points/function-model';
import type { Spot, Timeline } from '../points/timeline';
import { baseName, calleeName } from '../source/expression';
import type { CallExpression } from '../source/model';
import { findConstants } from './constants';
import { type Change, changeFor, isDestroyed, REMOVED } from './correction';
import { MachineTerms, type Place } from './machine-terms';
import { settleRelations } from './proved-terms';
import { isMemoryCurrent, type ShownMoment, shownMoment } from './shown-moment';
import { emptyEntryAt, statedEntriesOf, type StatedEntry } from './stated-locations';
import { VersionTerms } from './version-terms';

export interface Correction extends AddressRange, Change {}

/** In address order. */
export type Corrections = Map<Variable, Correction[]>;

interface Candidate {
  readonly variable: Variable;
  readonly entries: readonly StatedEntry[];
  readonly track: Track | undefined;
}

const isImplicitPointer = (expression: DwarfExpression): boolean =>
  (expression as Expression).operations.some(({ kind }) => kind === 'implicit-pointer');

/** Objects in memory and split aggregates stay as the compiler left them. */
function trackOf(story: Story | undefined, variable: Variable): Track | undefined {
  const subject = story?.subjects.of(variable);
  const { location, type } = variable;
  const isInMemory = location.kind === 'fixed' && location.expression.inputs.readsMemory;
  const isPlain = !isInMemory && !type.isVolatile && !isAggregate(type) && type.size > 0 && type.size <= 16;
  // Whether an implicit pointer is right depends on the variable that it points to.
  if (expressionsOf(variable).some(isImplicitPointer)) return undefined;
  const isKnown = subject && (subject.declared ? !subject.declared.isStatic : variable.name === 'this');
  return story && isKnown && isPlain ? story.trackOf(subject) : undefined;
}

function append(corrections: Correction[], next: Correction): void {
  const last = corrections.at(-1);
  const isSame = last?.bytes && next.bytes ? Buffer.compare(last.bytes, next.bytes) === 0 : last?.bytes === next.bytes;
  if (last?.end === next.start && last.kind === next.kind && last.isStale === next.isStale && isSame)
    corrections[corrections.length - 1] = { ...last, end: next.end };
  else corrections.push(next);
}

class FunctionCorrector {
  readonly corrections: Corrections = new Map();
  readonly #candidates = new Map<Scope, Candidate[]>();

  constructor(
    private readonly model: FunctionModel,
    private readonly stories: ReadonlyMap<Instance, Story>,
  ) {}

  run(): void {
    const { code } = this.model;
    const exits = new Set(code.jumpsOut);
    code.instructions.forEach(({ address, length, flow }, index) => {
      if (code.isComplete && !code.shape.isReachable(code.blockOf(index).id)) return;
      const end = address + length;
      // Debuggers look up a caller's variables at the last byte of its call.
      const state = flow === 'call' ? 'calling' : exits.has(index) ? 'gone' : undefined;
      this.#visit({ index, state: 'stopped' }, { start: address, end: state ? end - 1 : end });
      if (state) this.#visit({ index, state }, { start: end - 1, end });
    });
  }

  #candidatesIn(scope: Scope | undefined): Candidate[] {
    if (!scope) return [];
    return memo(this.#candidates, scope, () => [
      ...scope.variables
        .filter(({ isStatic, location }) => !isStatic && location.kind !== 'unreadable')
        .map((variable) => ({
          variable,
          entries: statedEntriesOf(variable),
          track: trackOf(this.stories.get(scope.instance), variable),
        })),
      ...this.#candidatesIn(scope.parent),
    ]);
  }

  #visit(place: Place, range: AddressRange): void {
    const { model } = this;
    const moments = new Map<Story, ShownMoment>();
    const shownIn = (story: Story): ShownMoment =>
      memo(moments, story, () => shownMoment(model, story.timeline, place));
    const areCurrent = new Map<Story, boolean>();
    const isMemoryAsAt = (story: Story, spot: Spot): boolean =>
      memo(areCurrent, story, () => isMemoryCurrent(model, shownIn(story), place.index)) &&
      story.memory.at(spot) === story.memory.at(shownIn(story).moment.spot);
    const terms = new VersionTerms(model, new MachineTerms(model.values, place), isMemoryAsAt);
    const decide = ({ track }: Candidate, stated: DwarfExpression | undefined): Change | undefined => {
      if (!track) return stated && isDestroyed(stated, place) ? REMOVED : undefined;
      return changeFor({ track, shown: shownIn(track.story), stated, terms });
    };
    for (const candidate of this.#candidatesIn(model.debug.scopeAt(range.start))) {
      const { variable, entries, track } = candidate;
      const stated = entries.find(({ start, end }) => start <= range.start && range.start < end)?.expression;
      const empty = track && emptyEntryAt(variable, range.start);
      const hidden = empty && stated && Buffer.compare(empty.bytes, stated.bytes) !== 0 ? stated : undefined;
      const change = decide(candidate, stated) ?? (hidden && { kind: 'corrected' as const, bytes: hidden.bytes });
      if (change)
        append(
          memo(this.corrections, variable, () => []),
          { ...range, ...change },
        );
    }
  }
}

/** A call to itself may have become a loop before the function was inlined, and no line then says that it was made. */
function mayLoopUnseen({ part: { instance, source } }: Timeline): boolean {
  const callsItself = ({ callee }: CallExpression): boolean => calleeName(callee) === baseName(instance.name);
  return instance.caller !== undefined && source.nodes.some(({ calls }) => calls.some(callsItself));
}

export async function correctionsOf(model: FunctionModel): Promise<Corrections> {
  const stories = new Map<Instance, Story>();
  for (const instance of model.debug.instances) {
    const timeline = model.timelineOf(instance);
    if (timeline && !mayLoopUnseen(timeline)) stories.set(instance, storyOf(timeline));
  }
  if (stories.size === 0 && model.debug.unit.compiler !== 'clang') return new Map();
  for (const story of stories.values()) {
    await findConstants(story);
    await settleRelations(story.timeline);
  }
  const corrector = new FunctionCorrector(model, stories);
  corrector.run();
  return corrector.corrections;
}

/** What a variable's list becomes, in address order. */
export function correctedEntries(
  variable: Variable,
  corrections: readonly Correction[],
): (AddressRange & { bytes: Uint8Array })[] {
  const kept = statedEntriesOf(variable).flatMap(({ start, end, expression: { bytes } }) => {
    const cuts = corrections.filter((cut) => cut.start < end && start < cut.end);
    const starts = [start, ...cuts.map((cut) => cut.end)];
    return starts.map((from, at) => ({ start: from, end: cuts[at]?.start ?? end, bytes }));
  });
  const written = corrections.flatMap(({ start, end, bytes }) => (bytes ? [{ start, end, bytes }] : []));
  const entries: (AddressRange & { bytes: Uint8Array })[] = [];
  for (const entry of [...kept, ...written].filter(({ start, end }) => start < end).sort((a, b) => a.start - b.start)) {
    const last = entries.at(-1);
    if (last?.end === entry.start && Buffer.compare(last.bytes, entry.bytes) === 0)
      entries[entries.length - 1] = { ...last, end: entry.end };
    else entries.push(entry);
  }
  return entries;
}
