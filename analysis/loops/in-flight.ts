// The iterations of a pass at a stop. The one shown is the first that runs the statement; conditions also try the rest.
import { mayWriteMemory } from '../currency/aliases';
import { nonresident } from '../currency/stated-verdict';
import { storyOf } from '../currency/track';
import type { Disturbance, Verdict } from '../currency/verdict';
import type { Variable } from '../dwarf/model';
import { isRegion } from '../points/gaps';
import type { Activation } from '../recovery/activation';
import { presentOf } from '../recovery/epoch';
import { valueByRelation } from '../recovery/loop-relation';
import { bytesOf } from '../recovery/method';
import { stateOf } from '../recovery/source-state';
import { type PassReplay, replayOfPass } from './pass-replay';
import { isMasked, isUnconditional, type Pass, passIn, relationIn, variesIn } from './passes';

/** A condition is tried in no more iterations of one pass than this. */
const MAX_IN_FLIGHT = 256;

/** The activation's disturbances must be known already, since replays read memory. */
export class InFlight {
  private constructor(
    private readonly activation: Activation,
    private readonly pass: Pass,
  ) {}

  /** Undefined where the code runs one iteration at a time. */
  static at(activation: Activation | undefined): InFlight | undefined {
    const pass = activation?.around.methods.length ? passIn(activation.moments) : undefined;
    return pass && new InFlight(activation!, pass);
  }

  get count(): number {
    return this.pass.inFlight;
  }

  /** The first iteration that is known to run the statement, from 0. */
  async shown(): Promise<number | undefined> {
    const { moment, event } = this.pass;
    const isGuarded = isRegion(event.step) && moment.progress === 'before';
    if (isMasked(this.pass)) return [...(await this.#replay()).visits.keys()][0];
    if (!isGuarded || (await stateOf(storyOf(moment.timeline), moment, presentOf(this.activation)))) return 0;
    const [first] = (await this.#replay()).visits.keys();
    return first || undefined;
  }

  /** The iterations after the one shown that run the statement, or may. */
  async later(): Promise<number[]> {
    const shown = (await this.shown()) ?? 0;
    const all = Array.from({ length: Math.min(this.count, MAX_IN_FLIGHT) }, (_, at) => at).slice(shown + 1);
    if (isUnconditional(this.pass)) return all;
    const { visits, followed } = await this.#replay();
    return all.filter((iteration) => iteration >= followed || visits.has(iteration));
  }

  /** `first` gives the verdict in iteration 0. */
  async verdict(variable: Variable, wanted: number | undefined, first: () => Promise<Verdict>): Promise<Verdict> {
    const { activation, pass } = this;
    const iteration = wanted ?? (await this.shown()) ?? 0;
    const story = storyOf(pass.moment.timeline);
    const subject = story.subjects.of(variable);
    const depth = activation.moments.findIndex(({ timeline }) => timeline.part.instance === variable.scope?.instance);
    const isInCallee = !subject && depth <= activation.moments.indexOf(pass.moment);
    if (subject ? !variesIn(pass, subject) : !isInCallee) return first();

    const reason = `in iteration ${iteration + 1} of ${this.count} that run together`;
    const evidence = [{ text: `This is its value ${reason}.` }];
    if (iteration === 0) {
      const verdict = await first();
      const whole = [...verdict.evidence, ...evidence];
      const isKnown = verdict.state === 'current' || verdict.state === 'recovered';
      if (isKnown && isMasked(pass) && (await this.shown()) === undefined)
        return {
          state: 'suspect',
          value: verdict.value,
          reason: `${reason}, which may not run this line`,
          evidence: whole,
        };
      return verdict.state === 'recovered' ? { ...verdict, reason, evidence: whole } : { ...verdict, evidence: whole };
    }
    const relation = subject && relationIn(pass, subject, iteration);
    const counted = relation && bytesOf(await valueByRelation(story.trackOf(subject), relation, presentOf(activation)));
    const bytes =
      counted ?? (subject?.declared && (await this.#replay()).visits.get(iteration)?.variables.get(subject.declared));
    if (bytes)
      return {
        state: 'recovered',
        method: counted ? 'loop-relation' : 'recomputed',
        value: { kind: 'bytes', bytes },
        reason,
        evidence,
      };
    const visit = subject?.declared && (await this.#replay()).visits.get(iteration);
    return visit && !visit.variables.has(subject.declared)
      ? this.#atStartOfReplay(variable)
      : nonresident(`not known ${reason}`);
  }

  /** How memory differs from what an iteration sees, given how it differs for the first. */
  async disturbances(wanted: number | undefined, first: readonly Disturbance[]): Promise<readonly Disturbance[]> {
    const { moment, loop } = this.pass;
    const iteration = wanted ?? (await this.shown()) ?? 0;
    if (iteration === 0 || !moment.timeline.part.flow.membersOf(loop).some(mayWriteMemory)) return first;
    const stores = (await this.#replay()).visits.get(iteration)?.stores;
    const reason = 'an earlier iteration of this pass may store there';
    return [...first, ...(stores ?? [{ range: undefined, state: 'suspect' as const, reason }])];
  }

  /** For a variable that no iteration so far has assigned. */
  async #atStartOfReplay(variable: Variable): Promise<Verdict> {
    const { moment, event } = this.pass;
    const story = storyOf(moment.timeline);
    const track = story.trackOf(story.subjects.of(variable)!);
    const found = await presentOf(this.activation).valueOf(track, track.versions.at(event));
    return found?.value.kind === 'bytes'
      ? { state: 'recovered', method: found.method, value: found.value, evidence: found.evidence }
      : nonresident('not known when this pass began');
  }

  #replay(): Promise<PassReplay> {
    return replayOfPass(this.pass, presentOf(this.activation));
  }
}
