// Joins the analyses behind the one interface that the engine uses.
import type {
  Analyzer,
  AnalyzerOptions,
  Assignability,
  FileMatcher,
  IterationsInFlight,
  Waiting,
} from './analyzer-interface';
import { assignability, statedHome } from './currency/assignability';
import { type Homes, homesAt } from './currency/certain-home';
import { doubtBitFields } from './currency/bit-fields';
import { judge } from './currency/judge';
import { type Life, lifeOf } from './currency/life';
import { nonresident, statedVerdict } from './currency/stated-verdict';
import { storyOf } from './currency/track';
import { unchecked } from './currency/unchecked';
import type { Disturbance, Verdict } from './currency/verdict';
import { visibleVariables } from './currency/visible-variables';
import type {
  DebugFunction,
  FileAddress,
  Instance,
  Module,
  SourcePosition,
  Variable,
  ViewedAddress,
} from './dwarf/model';
import { expandFrame } from './frames/expand';
import { sourceFrameContext } from './frames/frame-context';
import type { SourceFrame, StackEntry } from './frames/source-frame';
import { InFlight } from './loops/in-flight';
import { withProvedHomes } from './loops/proved-homes';
import type { MachineFrame } from './machine';
import { type LineMark, lineMarks } from './marks/line-marks';
import { placesToTest, type TestPlace } from './points/deciding-tests';
import { type FunctionModel, FunctionModels } from './points/function-model';
import { isPointReached } from './points/guards';
import type { Moment } from './points/place-in-source';
import { breakablePositions, firstPointsOf, placeFunction, placeLine } from './points/placement';
import type { Placement, Point, Postpone, StepPlan } from './points/point';
import { isPlaced, pointTableOf } from './points/point-table';
import { planStepFrom } from './points/step-plan';
import type { Activation } from './recovery/activation';
import { Activations } from './recovery/activations';
import type { Probe } from './recovery/captures';
import { entryVerdict } from './recovery/entry-value';
import { METHODS } from './recovery/methods';
import { Planner } from './recovery/planner';
import { SourceLibrary } from './source/library';

/** Implicit pointers are followed this many deep. */
const MAX_INDIRECTIONS = 4;

function viewedAddressOf({ address, point }: SourceFrame): ViewedAddress {
  return { address, view: point && isPlaced(point) ? point.view : Infinity };
}

function momentOf(activation: Activation | undefined, variable: Pick<Variable, 'scope'>): Moment | undefined {
  return activation?.moments.find(({ timeline }) => timeline.part.instance === variable.scope?.instance);
}

class Analyses implements Analyzer {
  readonly #models: FunctionModels;
  readonly #planner: Planner;
  readonly #activations: Activations;

  constructor(private readonly options: AnalyzerOptions) {
    this.#models = new FunctionModels(new SourceLibrary(options));
    this.#planner = new Planner(this.#models);
    const pool = options.recovery === 'full' ? options.pool : undefined;
    this.#activations = new Activations(this.#models, this.#planner, pool, options.recovery === 'off' ? [] : METHODS);
  }

  placeLine(
    module: Module,
    file: FileMatcher,
    line: number,
    column?: number,
    postpone?: Postpone,
  ): Promise<Placement | undefined> {
    return placeLine(this.#models, module, file, line, column, postpone);
  }

  placeFunction(module: Module, name: string): Promise<readonly Point[]> {
    return placeFunction(this.#models, module, name);
  }

  async firstPoints(callee: DebugFunction): Promise<readonly Point[]> {
    return firstPointsOf(await this.#models.of(callee), callee.root);
  }

  breakablePositions(
    module: Module,
    file: FileMatcher,
    firstLine: number,
    lastLine: number,
  ): Promise<SourcePosition[]> {
    return breakablePositions(this.#models, module, file, firstLine, lastLine);
  }

  async pointsAt(module: Module, address: FileAddress): Promise<readonly Point[]> {
    const model = await this.#modelAt(module, address);
    return model ? pointTableOf(model).at(address) : [];
  }

  async isReached(point: Point, frame: MachineFrame, inAnyIteration = false): Promise<boolean> {
    const activation = await this.#activations.of(frame, point);
    if (!activation || !isPlaced(point)) return true;
    if (await isPointReached(point, activation, () => this.#activations.disturbancesOf(activation))) return true;
    const inFlight = inAnyIteration && point.towards === undefined ? await this.#inFlight(activation) : undefined;
    return Boolean(await inFlight?.shown());
  }

  async iterationsInFlight(frame: SourceFrame): Promise<IterationsInFlight | undefined> {
    const inFlight = await this.#inFlight(await this.#activations.behind(frame));
    const later = async (): Promise<SourceFrame[]> =>
      (await inFlight!.later()).map((iteration) => ({ ...frame, iteration }));
    return inFlight && { count: inFlight.count, shown: (await inFlight.shown()) ?? 0, later };
  }

  async planStep(
    module: Module,
    address: FileAddress,
    from: Point | undefined,
    home?: Instance,
  ): Promise<StepPlan | undefined> {
    const model = await this.#modelAt(module, address);
    return model && planStepFrom(model, address, from, home);
  }

  async expand(frame: MachineFrame, point: Point | undefined): Promise<readonly StackEntry[]> {
    return this.#activations.withEarlierCalls(await expandFrame(frame, point, this.options.pool));
  }

  async variables(frame: SourceFrame): Promise<readonly Variable[]> {
    const activation = await this.#activations.behind(frame).catch(() => undefined);
    return visibleVariables(frame.scope, momentOf(activation, frame));
  }

  async verdict(frame: SourceFrame, variable: Variable, indirections = 0): Promise<Verdict> {
    const first = async (): Promise<Verdict> =>
      doubtBitFields(variable, await this.#judge(frame, variable, indirections));
    const activation = variable.isStatic ? undefined : await this.#activations.behind(frame).catch(() => undefined);
    const inFlight = await this.#inFlight(activation).catch(() => undefined);
    return (
      inFlight?.verdict(variable, frame.iteration, first).catch(() => nonresident('the analysis failed')) ?? first()
    );
  }

  async #judge(frame: SourceFrame, variable: Variable, indirections: number): Promise<Verdict> {
    const context = sourceFrameContext(frame, this.options.pool);
    if (!context || frame.tailCall?.isAddressCertain === false)
      return nonresident('its frame was replaced by a tail call');
    const judgeTarget = (target: Variable): Promise<Verdict> =>
      indirections < MAX_INDIRECTIONS
        ? this.verdict(frame, target, indirections + 1)
        : Promise.resolve(nonresident('optimized away'));
    const stated = (): Promise<Verdict> => statedVerdict(variable, viewedAddressOf(frame), context, judgeTarget);
    try {
      const activation = variable.isStatic ? undefined : await this.#activations.behind(frame);
      const moment = momentOf(activation, variable);
      if (activation && moment) {
        await this.#activations.disturbancesOf(activation);
        activation.beginVerdict();
      }
      const verdict = activation && moment && (await judge(activation, moment, variable, judgeTarget));
      if (verdict) return verdict;
      const obstacle = variable.scope && activation?.model.obstacleIn(variable.scope.instance);
      return obstacle ? unchecked(await stated(), variable, obstacle) : await stated();
    } catch (error) {
      // A failed analysis costs this variable its check, never the stop.
      const why = `the analysis failed (${error instanceof Error ? error.message : String(error)})`;
      return stated().then(
        (verdict) => unchecked(verdict, variable, why),
        () => nonresident(why),
      );
    }
  }

  async entryValue(frame: SourceFrame, parameter: Variable): Promise<Verdict> {
    const activation = await this.#activations.behind(frame);
    const context = sourceFrameContext(frame, this.options.pool);
    return entryVerdict(parameter, context, activation, momentOf(activation, parameter));
  }

  async life(frame: SourceFrame, variable: Variable): Promise<Life | undefined> {
    const { instance } = frame.scope;
    const timeline = (await this.#models.of(instance.owner)).timelineOf(instance);
    return timeline && !variable.isStatic ? lifeOf(timeline, variable) : undefined;
  }

  async marks(frame: SourceFrame): Promise<readonly LineMark[]> {
    const activation = await this.#activations.behind(frame);
    const moment = momentOf(activation, frame);
    return activation && moment ? lineMarks(moment, activation.place.index) : [];
  }

  async disturbances(frame: SourceFrame): Promise<readonly Disturbance[]> {
    const activation = await this.#activations.behind(frame);
    const first = activation ? await this.#activations.disturbancesOf(activation) : [];
    return (await this.#inFlight(activation))?.disturbances(frame.iteration, first) ?? first;
  }

  async assignability(frame: SourceFrame, variable: Variable): Promise<Assignability> {
    const activation = variable.isStatic ? undefined : await this.#activations.behind(frame);
    const moment = momentOf(activation, variable);
    const subject = moment && storyOf(moment.timeline).subjects.of(variable);
    if (activation && moment && subject)
      return assignability(activation, moment, subject, await this.verdict(frame, variable));
    const context = sourceFrameContext(frame, this.options.pool);
    return context ? statedHome(variable, viewedAddressOf(frame), context) : { refusal: 'its frame cannot be found' };
  }

  async homesAt(point: Point): Promise<Homes | undefined> {
    return isPlaced(point) ? withProvedHomes(point, homesAt(point)) : undefined;
  }

  async placesToTest(point: Point): Promise<Iterable<TestPlace>> {
    return isPlaced(point) ? placesToTest(point) : [];
  }

  async probesForPoints(
    points: readonly Point[],
    { postponed = [], postpone }: Waiting = {},
  ): Promise<readonly Probe[]> {
    const placed = points.filter(isPlaced).filter(({ model }) => model.debug.isOptimized);
    const own = placed.flatMap((point) => this.#planner.forPoint(point));
    const functions = new Set([
      ...placed.map(({ model }) => model.debug),
      ...postponed.filter(({ isOptimized }) => isOptimized),
    ]);
    return [...own, ...(await this.#planner.forCallersOf([...functions], postpone))];
  }

  async probesForFrame(frame: MachineFrame, home?: Instance): Promise<readonly Probe[]> {
    const activation = await this.#activations.of(frame, undefined);
    if (!activation) return [];
    const { model, place } = activation;
    if (frame.isCalling) return this.#planner.forCall(model, place.index);
    return this.#planner.forSteps(model, model.code.instructions[place.index]!.address, home);
  }

  async #inFlight(activation: Activation | undefined): Promise<InFlight | undefined> {
    const inFlight = InFlight.at(activation);
    if (activation && inFlight) {
      await this.#activations.disturbancesOf(activation);
      activation.beginVerdict();
    }
    return inFlight;
  }

  async #modelAt(module: Module, address: FileAddress): Promise<FunctionModel | undefined> {
    const debug = module.functionAt(address);
    return debug && this.#models.of(debug);
  }
}

export function createAnalyzer(options: AnalyzerOptions): Analyzer {
  return new Analyses(options);
}
