// Turns a term of the source's into one of the machine's, as of one event: counts as the caller gives them, and
// variables by their definitions or by the places where the DWARF is trusted about them.
import type { Sighting } from '../../currency/sighting';
import type { Story } from '../../currency/track';
import type { Version } from '../../currency/versions';
import type { Loop } from '../../flow/graph';
import { memo } from '../../memo';
import { isRegion } from '../../points/gaps';
import { type Event, type Lane, nodesOf, type Spot } from '../../points/timeline';
import { portableSightings } from '../../recovery/portable-sightings';
import type { FlowNode } from '../../source/model';
import type { MachineTerms } from '../terms/machine-terms';
import type { Site, SourceTerms } from '../terms/source-terms';
import { statedTerm } from '../terms/stated-terms';
import { ifSmall, type Term, termOf } from '../terms/term';
import { blockIdOf, type Iterations } from './iterations';

/**
 * `value` gives a term that can be evaluated. The other two may describe memory by its `content`, and differ in
 * whether they first ask the source or the DWARF about a variable that the count does not change.
 */
export type Purpose = 'value' | 'match-source' | 'match-stated';

export interface Binding {
  readonly event: Event;
  readonly purpose: Purpose;
  /** The loop whose count is in question. What depends on that is never taken from the DWARF. */
  readonly loop: Loop | undefined;
  countOf(loop: Loop): Term | undefined;
}

const MAX_EVENTS_SEARCHED = 2000;
const MAX_DEPTH = 40;

export class Binder {
  readonly #versions = new Map<Event, Map<Site, Version | undefined>>();
  readonly #sightings = new Map<Event, Map<Site, readonly Sighting[]>>();

  constructor(
    private readonly story: Story,
    private readonly source: SourceTerms,
    private readonly machine: MachineTerms,
    private readonly iterations: Iterations,
  ) {}

  bind(term: Term, binding: Binding): Term | undefined {
    const known = new Map<Site, Term | undefined>();
    const bound = (whole: Term, depth: number): Term | undefined => {
      let isBound = depth < MAX_DEPTH;
      const result = whole.substituted((atom) => {
        if (!isBound || (atom.kind !== 'count' && atom.kind !== 'site')) return undefined;
        const value =
          atom.kind === 'count'
            ? binding.countOf(atom.loop)
            : memo(known, atom.site, () => this.#site(atom.site, binding, (inner) => bound(inner, depth + 1)));
        isBound &&= value !== undefined;
        return value;
      });
      return isBound ? ifSmall(result) : undefined;
    };
    const result = bound(term, 0);
    return result && binding.purpose !== 'value' ? this.machine.loosened(result) : result;
  }

  /** What the DWARF says of the value that a variable got at a site. */
  statedAt(site: Site, event: Event, mustBeDependable = false): Term | undefined {
    const known = memo(this.#sightings, event, () => new Map<Site, readonly Sighting[]>());
    const sightings = memo(known, site, () => {
      const version = this.versionOf(site, event);
      const all = version ? portableSightings(this.story.trackOf(site.subject), version, event.index) : [];
      return [...all].sort((a, b) => Number(!!a.expression) - Number(!!b.expression));
    });
    for (const sighting of sightings) {
      // clang's arithmetic on registers is often off by a step, which only the checks at a stop can find.
      const isDoubtful = sighting.expression && sighting.inputs.length > 0 && !this.story.timeline.hasMarkers;
      const term = isDoubtful && mustBeDependable ? undefined : statedTerm(sighting, site.subject.size, this.machine);
      if (term) return term.wrapped(site.bits, site.isSigned);
    }
    return undefined;
  }

  /** The version that the latest run of a site made, as of an event. */
  versionOf(site: Site, event: Event): Version | undefined {
    const known = memo(this.#versions, event, () => new Map<Site, Version | undefined>());
    return memo(known, site, () => {
      const { versions } = this.story.trackOf(site.subject);
      const spot = this.#spotOf(site, event);
      const version = spot && versions.at(spot);
      return version && version.kind !== 'outside' && !versions.isUnset(version) ? version : undefined;
    });
  }

  #site(site: Site, binding: Binding, bound: (term: Term) => Term | undefined): Term | undefined {
    const { event, purpose, loop } = binding;
    const definition = this.source.definitionOf(site);
    const fromSource = (): Term | undefined =>
      definition && !(purpose === 'value' && definition.has('content')) ? bound(definition) : undefined;
    const isInQuestion = loop && this.source.loopsCountedIn(site).includes(loop);
    if (isInQuestion || definition?.constant !== undefined) return fromSource();
    const stated = purpose === 'match-stated' ? this.statedAt(site, event) : undefined;
    const defined = stated ?? fromSource();
    if (defined && (stated || !defined.has('version', 'content', 'operation'))) return defined;
    const version = this.versionOf(site, event);
    const opaque = version && termOf({ kind: 'version', track: this.story.trackOf(site.subject), version });
    const left = opaque?.wrapped(site.bits, site.isSigned);
    return (
      this.statedAt(site, event, purpose === 'value') ?? (purpose === 'value' ? (left ?? defined) : (defined ?? left))
    );
  }

  /** The nearest spot on every way to the event at which the variable has the site's value. */
  #spotOf(site: Site, event: Event): Spot | undefined {
    const { lanes, part } = this.story.timeline;
    const spotIn = (other: Event): Spot | undefined => {
      const { step, lane, offset } = other;
      if (isRegion(step)) return undefined;
      if (site.kind === 'entering') {
        const count = step === site.node ? [...(this.iterations.at(other)?.values() ?? [])][0] : undefined;
        return count?.root.kind === 'start' && count.offset === 0 ? other : undefined;
      }
      if (other !== event && this.source.after(step, site.subject) === site) return { lane, offset: offset + 1 };
      return step !== part.source.entry && this.source.before(step, site.subject) === site ? other : undefined;
    };
    if (spotIn(event)) return event;
    let searched = 0;
    for (let [lane, limit]: [Lane | undefined, number] = [event.lane, event.offset]; lane; limit = Infinity) {
      for (const earlier of lane.events.slice(0, limit).reverse()) {
        const spot = spotIn(earlier);
        if (searched++ > MAX_EVENTS_SEARCHED) return undefined;
        if (spot) return this.#mayRunBetween(site, earlier, event) ? undefined : spot;
      }
      lane = lanes[lane.from?.id ?? part.code.shape.dominator[lane.block.id]!];
    }
    return undefined;
  }

  /** In an unrolled loop the site may run again on some of the ways between two events. */
  #mayRunBetween(site: Site, first: Event, last: Event): boolean {
    const { timeline } = this.story;
    const { flow, code } = timeline.part;
    if (!flow.shape.loopOf(site.node.id)) return false;
    const between = last.lane.events.slice(first.lane === last.lane ? first.offset + 1 : 0, last.offset);
    const blocks = new Set(first.lane === last.lane ? [] : [blockIdOf(last)]);
    if (first.lane !== last.lane && last.lane.from && last.lane.from !== first.lane.block)
      between.push(...timeline.lanes[blockIdOf(last)]!.events);
    for (const id of blocks) {
      if (id === first.lane.block.id) between.push(...first.lane.events.slice(first.offset + 1));
      for (const from of id === first.lane.block.id ? [] : code.shape.livePredecessors(id)) {
        const { lane } = timeline.arrival(from, id);
        between.push(
          ...(lane.from ? lane.events : []),
          ...(from === first.lane.block.id ? [] : timeline.lanes[from]!.events),
        );
        blocks.add(from);
      }
    }
    const isSite = (node: FlowNode): boolean =>
      site.kind === 'entering'
        ? flow.next(node).includes(site.node) && !flow.shape.isBackEdge(node.id, site.node.id)
        : node === site.node;
    // What is asked of a region is asked as of its end.
    if (isRegion(last.step)) between.push(last);
    return between.some((event) => [...nodesOf(event)].some(isSite));
  }
}
