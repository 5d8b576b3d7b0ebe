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
import { Binder } from './proof/binding';
import type { Proof } from './proof/grounds';
import { blockIdOf, Iterations } from './proof/iterations';
import { laneSumOf } from './proof/lane-sums';
import { Proofs } from './proof/proofs';
import type { Sides } from './proof/stretch';
import { tripCountOf } from './proof/trip-counts';
import { Conjectures } from './solver/conjectures';
import type { Atom } from './terms/atom';
import { machineTermsOf } from './terms/machine-terms';
import { isCountable, type Site, siteTerm, SourceTerms } from './terms/source-terms';
import type { Term } from './terms/term';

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
  /** The statement at which the source stands then. */
  readonly node: FlowNode;
}

/** Makes one source loop's count so much greater, to look at a later iteration in flight. */
export interface Lead {
  readonly loop: Loop;
  readonly by: number;
}

const MAX_OCCASIONS_TRIED = 4;

export class Relations {
  readonly source: SourceTerms;
  readonly #occasions = new Map<Track, Map<Version, Occasion[]>>();
  readonly #relations = new Map<Occasion, Relation | undefined>();
  readonly #sums = new Map<Version, Relation | undefined>();
  #analysis: (Sides & { readonly proofs: Proofs }) | undefined;

  /** Given those that algebra proves, it makes the ones that rest on conjectures too. */
  constructor(
    private readonly story: Story,
    private readonly algebraic?: Relations,
  ) {
    this.source =
      algebraic?.source ??
      new SourceTerms(story.timeline.part, story.subjects, (subject) =>
        subject.declared?.escapes.length === 0 ? () => false : story.trackOf(subject).versions.clobbers,
      );
  }

  /** Nothing of the code is looked at until a counter is asked for. */
  get analysis(): Sides & { readonly proofs: Proofs } {
    if (this.#analysis) return this.#analysis;
    const shared = this.algebraic?.analysis;
    const sides = shared ? { ...shared, conjectures: new Conjectures(shared.machine) } : this.#sides();
    return (this.#analysis = { ...sides, proofs: new Proofs(sides) });
  }

  get isSpoiled(): boolean {
    return this.#analysis?.conjectures?.areSpoiled ?? false;
  }

  #sides(): Sides {
    const { source, story } = this;
    const machine = machineTermsOf(story.timeline.part.whole.values);
    const iterations = new Iterations(story.timeline, source);
    return { source, machine, iterations, binder: new Binder(story, source, machine, iterations) };
  }

  /** For use at the instruction `now`, which the version reaches. */
  of(track: Track, version: Version, now: number): Relation | undefined {
    const { code } = this.story.timeline.part;
    // On another path the code may rely on what is true of that path alone, and a loop may have gone on.
    const isOnWay = (occasion: Occasion): boolean =>
      this.#hasEnded(occasion)
        ? !occasion.event.lane.from &&
          code.dominates(code.blockOf(occasion.event.index).start, now) &&
          !isShared(occasion)
        : blockIdOf(occasion.event) === blockOf(version) ||
          code.shape.dominates(blockIdOf(occasion.event), code.blockOf(now).id);
    const all = this.#occasionsOf(track).get(version) ?? [];
    const isShared = ({ event }: Occasion): boolean =>
      all.some((other) => other.event.lane === event.lane && !this.#hasEnded(other) && other.node.kind !== 'condition');
    for (const occasion of all.filter(isOnWay).slice(0, MAX_OCCASIONS_TRIED)) {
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
      : this.#relate({ event, site, node }, undefined, lead);
  }

  #occasionsOf(track: Track): Map<Version, Occasion[]> {
    return memo(this.#occasions, track, () => {
      const { source } = this;
      const { subject, versions } = track;
      const found = new Map<Version, Occasion[]>();
      for (const event of source.isCounted(subject) ? this.story.timeline.events : []) {
        const node = isRegion(event.step) ? this.#resumedAfter(event) : event.step;
        if (!node || node.kind === 'entry') continue;
        const add = (site: Site, version: () => Version): void => {
          if (source.loopsCountedIn(site).length === 0) return;
          const [occasion, own] = [{ event, site, node }, memo(found, version(), () => [])];
          const last = own.at(-1);
          // What is true once a loop has ended stays true for the rest of the block.
          if (last?.event.lane !== event.lane || !this.#hasEnded(last) || !this.#hasEnded(occasion)) own.push(occasion);
        };
        if (node === event.step) add(source.before(node, subject), () => versions.at(event));
        if (versions.in(event.lane).includes(event)) add(source.after(node, subject), () => versions.madeBy(event));
      }
      return found;
    });
  }

  #hasEnded({ site, node }: Occasion): boolean {
    return this.source.loopsCountedIn(site).some(({ members }) => !members.has(node.id));
  }

  /** A region of whole iterations ends where it began: just after this statement. */
  #resumedAfter({ step, lane, offset }: Event): FlowNode | undefined {
    const previous = lane.events[offset - 1]?.step;
    const isWhole = isRegion(step) && step.starts.length === 0 && step.isFalse === undefined;
    return isWhole && previous && !isRegion(previous) && step.nodes.has(previous) ? previous : undefined;
  }

  #relate({ event, site, node }: Occasion, version: Version | undefined, lead?: Lead): Relation | undefined {
    const { binder, proofs } = this.analysis;
    const used = new Map<Loop, Proof>();
    let isRelative = false;
    const bind = (term: Term, loop: Loop | undefined): Term | undefined =>
      binder.bind(term, { event, purpose: 'value', loop, countOf });
    const ended = (loop: Loop): Proof | undefined => {
      const trips = tripCountOf(this.source, loop, node);
      const count = trips && bind(trips.count, undefined);
      return count && { count, inFlight: 1, ground: 'ended', node: trips.test };
    };
    const countOf = (loop: Loop): Term | undefined => {
      const proof = loop.members.has(node.id) ? proofs.at(event, loop) : ended(loop);
      if (proof) used.set(loop, proof);
      return ((isRelative && proof?.relative) || proof?.count)?.plus(loop === lead?.loop ? lead.by : 0);
    };
    const attempt = (): Term | undefined =>
      bind(siteTerm(site), lead?.loop ?? this.source.loopsCountedIn(site)[0])?.low(site.bits);
    const plain = attempt();
    isRelative = plain?.has('version') === true && [...used.values()].some(({ relative }) => relative);
    const term = [isRelative ? attempt() : undefined].find((other) => other && !other.has('version')) ?? plain;
    if (!lead && [...used.values()].some(({ counter }) => counter === site.subject)) return undefined;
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
const conjectured = new WeakMap<Timeline, Relations>();

export function relationsOf(timeline: Timeline): Relations {
  return memo(known, timeline, () => new Relations(storyOf(timeline)));
}

/** These hold only once their conjectures are proved. */
export function relationsBySolver(timeline: Timeline): Relations {
  if (conjectured.get(timeline)?.isSpoiled) conjectured.delete(timeline);
  return memo(conjectured, timeline, () => new Relations(storyOf(timeline), relationsOf(timeline)));
}
