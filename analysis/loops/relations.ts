// The proved relation, if there is one, between a version of a variable and the machine's values.
import type { Subject } from '../currency/subject';
import { type Story, storyOf, type Track } from '../currency/track';
import type { Version } from '../currency/versions';
import type { Loop } from '../flow/graph';
import { memo } from '../memo';
import { isRegion } from '../points/gaps';
import type { Event, Timeline } from '../points/timeline';
import { blockOf } from '../recovery/epoch';
import type { FlowNode } from '../source/model';
import type { Atom } from './atom';
import { Binder } from './binding';
import { blockIdOf, Iterations } from './iterations';
import { laneSumOf } from './lane-sums';
import { machineTermsOf } from './machine-terms';
import { type Proof, Proofs } from './proofs';
import { isCountable, type Site, siteTerm, SourceTerms } from './source-terms';
import type { Sides } from './stretch';
import type { Term } from './term';

export interface Relation {
  /** Right in the variable's own bits. */
  readonly term: Term;
  /** For each source loop whose count goes into it. */
  readonly proofs: ReadonlyMap<Loop, Proof>;
}

/** An event whose counts hold for a version, and the site that gave that version its value. */
interface Occasion {
  readonly event: Event;
  readonly site: Site;
}

/** Makes one source loop's count so much greater, to look at a later iteration in flight. */
export interface Lead {
  readonly loop: Loop;
  readonly by: number;
}

const MAX_OCCASIONS_TRIED = 4;

export const inFlightOf = ({ proofs }: Relation): number =>
  Math.max(...[...proofs.values()].map(({ inFlight }) => inFlight));

export class Relations {
  readonly source: SourceTerms;
  readonly #occasions = new Map<Track, Map<Version, Occasion[]>>();
  readonly #relations = new Map<Occasion, Relation | undefined>();
  readonly #sums = new Map<Version, Relation | undefined>();
  #analysis: (Sides & { readonly proofs: Proofs }) | undefined;

  constructor(private readonly story: Story) {
    this.source = new SourceTerms(story.timeline.part, story.subjects, (subject) =>
      subject.declared?.escapes.length === 0 ? () => false : story.trackOf(subject).versions.clobbers,
    );
  }

  /** Nothing of the code is looked at until a counter is asked for. */
  get analysis(): Sides & { readonly proofs: Proofs } {
    if (this.#analysis) return this.#analysis;
    const { source, story } = this;
    const machine = machineTermsOf(story.timeline.part.whole.values);
    const iterations = new Iterations(story.timeline, source);
    const sides = { source, machine, iterations, binder: new Binder(story, source, machine, iterations) };
    return (this.#analysis = { ...sides, proofs: new Proofs(sides) });
  }

  /** For use at the instruction `now`, which the version reaches. */
  of(track: Track, version: Version, now: number): Relation | undefined {
    const { code } = this.story.timeline.part;
    // On another path the code may rely on what is true of that path alone.
    const isOnWay = ({ event }: Occasion): boolean =>
      blockIdOf(event) === blockOf(version) || code.shape.dominates(blockIdOf(event), code.blockOf(now).id);
    for (const occasion of this.#occasionsOf(track).get(version)?.filter(isOnWay).slice(0, MAX_OCCASIONS_TRIED) ?? []) {
      const relation = memo(this.#relations, occasion, () => this.#relate(occasion, version));
      if (relation) return relation;
    }
    return memo(this.#sums, version, () => laneSumOf(track, version, this));
  }

  /** Just before a statement that an event runs, in a later iteration. All that varies must follow from the count. */
  before(node: FlowNode, event: Event, subject: Subject, lead: Lead): Relation | undefined {
    if (!isCountable(subject)) return undefined;
    const site = this.source.before(node, subject);
    const isInLoop = (atom: Atom): boolean =>
      atom.kind === 'site' && lead.loop.members.has(atom.site.node.id) && atom.site.kind !== 'entering';
    return this.source.expanded(siteTerm(site)).atoms.some(isInLoop)
      ? undefined
      : this.#relate({ event, site }, undefined, lead);
  }

  #occasionsOf(track: Track): Map<Version, Occasion[]> {
    return memo(this.#occasions, track, () => {
      const { source } = this;
      const { subject, versions } = track;
      const found = new Map<Version, Occasion[]>();
      const add = (version: Version, event: Event, site: Site): void => {
        if (source.expanded(siteTerm(site)).has('count')) memo(found, version, () => []).push({ event, site });
      };
      const { flow } = this.story.timeline.part;
      for (const event of source.isCounted(subject) ? this.story.timeline.events : []) {
        const { step } = event;
        const node = isRegion(step) ? this.#resumedAfter(event) : step;
        if (!node || !flow.shape.loopOf(node.id)) continue;
        if (!isRegion(step)) add(versions.at(event), event, source.before(node, subject));
        if (versions.in(event.lane).includes(event)) add(versions.madeBy(event), event, source.after(node, subject));
      }
      return found;
    });
  }

  /** A region of whole iterations ends where it began: just after this statement. */
  #resumedAfter({ step, lane, offset }: Event): FlowNode | undefined {
    const previous = lane.events[offset - 1]?.step;
    const isWhole = isRegion(step) && step.starts.length === 0 && step.isFalse === undefined;
    return isWhole && previous && !isRegion(previous) && step.nodes.has(previous) ? previous : undefined;
  }

  #relate({ event, site }: Occasion, version: Version | undefined, lead?: Lead): Relation | undefined {
    const { binder, proofs, iterations } = this.analysis;
    const used = new Map<Loop, Proof>();
    const countOf = (loop: Loop): Term | undefined => {
      const proof = proofs.at(event, loop);
      if (proof) used.set(loop, proof);
      return proof?.count.plus(loop === lead?.loop ? lead.by : 0);
    };
    const expanded = this.source.expanded(siteTerm(site));
    const running = [...(iterations.at(event)?.keys() ?? [])];
    const loop = lead?.loop ?? running.find((each) => expanded.mentions({ kind: 'count', loop: each }));
    const term = loop && binder.bind(siteTerm(site), { event, purpose: 'value', loop, countOf })?.low(site.bits);
    const isCircular =
      version && term?.atoms.some((atom) => atom.kind === 'version' && !this.#precedes(atom.version, version));
    return term && !isCircular && !term.has('unknown', 'content') ? { term, proofs: used } : undefined;
  }

  #precedes(earlier: Version, later: Version): boolean {
    const [first, second] = [blockOf(earlier), blockOf(later)];
    if (first === undefined || second === undefined) return false;
    if (first !== second) return this.story.timeline.part.code.shape.dominates(first, second);
    if (later.kind !== 'event' || earlier.kind !== 'event') return later.kind === 'event';
    return earlier.event.lane === later.event.lane
      ? earlier.event.offset < later.event.offset
      : !earlier.event.lane.from;
  }
}

const known = new WeakMap<Timeline, Relations>();

export function relationsOf(timeline: Timeline): Relations {
  return memo(known, timeline, () => new Relations(storyOf(timeline)));
}
