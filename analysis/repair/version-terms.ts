// The value of one version of a variable, in terms of the machine at one place: the recovery methods that need no
// running program. Each is sound for the reason that its namesake in recovery/ is.
import { assigns, type Subject } from '../currency/subject';
import { storyOf, type Story, type Track } from '../currency/track';
import type { Version } from '../currency/versions';
import { memo } from '../memo';
import type { FunctionModel } from '../points/function-model';
import { isRegion } from '../points/gaps';
import type { Event, Spot } from '../points/timeline';
import { argumentFor, momentOfCall } from '../recovery/argument';
import { portableSightings } from '../recovery/portable-sightings';
import type { Expression, FlowNode } from '../source/model';
import { partsOf } from '../source/parts';
import type { MachineTerms } from './machine-terms';
import { movedTerm } from './moved-expression';
import { provedTerm } from './proved-terms';
import { SourceTerms } from './source-terms';
import { cellLocation, type Term, valueLocation } from './term';

type Change = Expression & { kind: 'assign' | 'update' };

/** How many assignments are worked out in a row, and how long the result may be. */
const MAX_DEPTH = 16;
const MAX_BYTES = 200;

/** The one expression by which the node certainly assigns the whole variable. */
function soleChangeOf(node: FlowNode, subject: Subject): Change | undefined {
  const own = node.assignments.filter(({ variable }) => variable === subject.declared);
  if (own.length !== 1 || !own[0]!.isCertain || own[0]!.isPartial || !assigns(node, subject)) return undefined;
  const changes = node.expressions
    .flatMap(partsOf)
    .filter(
      (part): part is Change =>
        'target' in part && part.target.kind === 'variable' && part.target.variable === subject.declared,
    );
  return changes.length === 1 && !node.isCompound ? changes[0] : undefined;
}

export class VersionTerms {
  readonly #terms = new Map<Version, Term | undefined>();
  #depth = 0;

  constructor(
    private readonly model: FunctionModel,
    readonly machine: MachineTerms,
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
    if (version.kind !== 'event' || isRegion(version.event.step) || this.#depth >= MAX_DEPTH) return undefined;
    const { event } = version;
    const node = version.event.step;
    const { story, subject, versions } = track;
    const change = node.kind === 'entry' || versions.clobbers(node) ? undefined : soleChangeOf(node, subject);
    this.#depth++;
    const term =
      node.kind === 'entry'
        ? this.#argument(track, event)
        : change && this.#sourceAt(story, event, node, subject).assigned(change, subject.variable.type);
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
        ...sightings.map(
          ({ expression, inputs }) =>
            () =>
              expression ? undefined : machine.of(inputs[0]!.value, track.subject.size),
        ),
        () => provedTerm(track, version, machine),
        () => this.recomputed(track, version),
        ...sightings.map((sighting) => () => movedTerm(sighting, machine)),
      ];
      for (const way of ways) {
        const term = way();
        if (term && term.code.length <= MAX_BYTES) return term;
      }
      return undefined;
    });
  }

  /** Variables as they are before a statement. Those that it changes, but for the one being assigned, are unknown. */
  #sourceAt(story: Story, spot: Spot, node: FlowNode, assigned?: Subject): SourceTerms {
    return new SourceTerms(this.model.debug.unit, (declared) => {
      const subject = story.subjects.declaredAs(declared);
      if (!subject || declared.isReference || declared.isStatic || story.subjects.piecesOf(subject).length > 0)
        return undefined;
      const { type } = subject.variable;
      const track = story.trackOf(subject);
      if (type.isVolatile || type.size > 8 || (subject !== assigned && track.versions.changes(node))) return undefined;
      const term = node.declares.includes(declared) ? undefined : this.#termOf(track, track.versions.at(spot));
      return term && { type, term };
    });
  }

  #argument({ story: { timeline }, subject: { variable } }: Track, entry: Event): Term | undefined {
    const { instance } = timeline.part;
    const moment = instance.caller && variable.isParameter ? momentOfCall(instance, entry, this.model) : undefined;
    const node = moment?.progress === 'running' ? moment.node : undefined;
    if (!moment || !node || moment.spot.lane.events[moment.spot.offset]?.step !== node) return undefined;
    const { call, index } = argumentFor(node, timeline, variable, instance.callPosition) ?? {};
    if (!call || call.arguments.some((argument) => argument.kind === 'opaque' && argument.isPack)) return undefined;
    const source = this.#sourceAt(storyOf(moment.timeline), moment.spot, node);
    return source.converted(source.of(call.arguments[index!]!), variable.type);
  }
}
