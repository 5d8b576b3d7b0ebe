// The value of one version of a variable, in terms of the machine at one place: the recovery methods that need no
// running program. Each is sound for the reason that its namesake in recovery/ is.
import { storyOf, type Story, type Track } from '../currency/track';
import type { Version } from '../currency/versions';
import { memo } from '../memo';
import type { FunctionModel } from '../points/function-model';
import { isRegion } from '../points/gaps';
import type { Event, Spot } from '../points/timeline';
import { argumentFor, momentOfCall } from '../recovery/argument';
import { resultOf } from '../recovery/call-results';
import { portableSightings } from '../recovery/portable-sightings';
import { testedValue } from '../recovery/tested';
import type { MachineTerms } from './machine-terms';
import { movedTerm } from './moved-expression';
import { provedTerm } from './proved-terms';
import { type Before, termAfter, termsIn } from './replayed-terms';
import { cellLocation, constant, type Term, valueLocation } from './term';

/** How many assignments are worked out in a row, and how long the result may be. */
const MAX_DEPTH = 16;
const MAX_BYTES = 200;

/** A compiler that removes a branch may forget that one arm assigned the variable. */
export const isAfterRegion = (version: Version): boolean => version.kind === 'event' && isRegion(version.event.step);

export class VersionTerms {
  readonly #terms = new Map<Version, Term | undefined>();
  #depth = 0;

  constructor(
    private readonly model: FunctionModel,
    readonly machine: MachineTerms,
    private readonly isMemoryAsAt: (story: Story, spot: Spot) => boolean,
  ) {}

  locationOf(track: Track, version: Version): Uint8Array | undefined {
    const { type } = track.subject.variable;
    const term = type.size <= 8 ? this.#termOf(track, version) : undefined;
    if (term) return valueLocation(term, type);
    // A vector register, or a value wider than a word, can only be named as a place.
    for (const { expression, inputs } of this.#sightingsOf(track, version)) {
      const cell = expression ? undefined : this.machine.holderOf(inputs[0]!.value, type.size);
      if (cell) return cellLocation(cell);
    }
    return undefined;
  }

  recomputed(track: Track, version: Version): Term | undefined {
    if (version.kind !== 'event' || this.#depth >= MAX_DEPTH) return undefined;
    const { event } = version;
    const { story, subject } = track;
    this.#depth++;
    const isEntry = event.step === story.timeline.part.source.entry;
    const term = isEntry ? this.#argument(track, event) : termAfter(event, this.#before(story, event), subject);
    this.#depth--;
    return term;
  }

  #sightingsOf(track: Track, version: Version): ReturnType<typeof portableSightings> {
    return version.kind === 'outside' ? [] : portableSightings(track, version, this.machine.place.index);
  }

  #termOf(track: Track, version: Version): Term | undefined {
    if (version.kind === 'outside' || track.versions.isUnset(version)) return undefined;
    return memo(this.#terms, version, () => {
      const { machine } = this;
      const sightings = this.#sightingsOf(track, version);
      // The compiler's expressions come last, since they are what it most often leaves wrong.
      const ways = [
        () => (isAfterRegion(version) ? this.recomputed(track, version) : undefined),
        ...sightings.map(
          ({ expression, inputs }) =>
            () =>
              expression ? undefined : machine.of(inputs[0]!.value, track.subject.size),
        ),
        () => provedTerm(track, version, machine),
        () => this.recomputed(track, version),
        () => {
          const fact = testedValue(track, version, machine.place.index);
          return fact && constant(fact.value);
        },
        ...sightings.map((sighting) => () => (isAfterRegion(version) ? undefined : movedTerm(sighting, machine))),
      ];
      for (const way of ways) {
        const term = way();
        if (term && term.code.length <= MAX_BYTES) return term;
      }
      return undefined;
    });
  }

  #before(story: Story, spot: Spot): Before {
    const { machine } = this;
    const { index } = machine.place;
    return {
      story,
      valueOf: (subject) => this.#termOf(story.trackOf(subject), story.trackOf(subject).versions.at(spot)),
      resultOf: (node, call) => {
        const result = resultOf(story, node, call, spot, index);
        const isMade = result && 'value' in result && machine.values.isDefinedBefore(result.value, index);
        const term = isMade ? machine.of(result.value, result.type.size) : undefined;
        return result && term && { type: result.type, term };
      },
      canLoad: () => this.isMemoryAsAt(story, spot),
    };
  }

  #argument({ story: { timeline }, subject: { variable } }: Track, entry: Event): Term | undefined {
    const { instance } = timeline.part;
    const moment = instance.caller && variable.isParameter ? momentOfCall(instance, entry, this.model) : undefined;
    const node = moment?.progress === 'running' ? moment.node : undefined;
    if (!moment || !node || moment.spot.lane.events[moment.spot.offset]?.step !== node) return undefined;
    const { call, index } = argumentFor(node, timeline, variable, instance.callPosition) ?? {};
    if (!call || call.arguments.some((argument) => argument.kind === 'opaque' && argument.isPack)) return undefined;
    const source = termsIn(node, this.#before(storyOf(moment.timeline), moment.spot));
    return source.converted(source.of(call.arguments[index!]!), variable.type);
  }
}
