import type { Homes } from './currency/certain-home';
import type { Life } from './currency/life';
import type { Disturbance, Verdict } from './currency/verdict';
import type { DebugFunction, FileAddress, Instance, Module, SourcePosition, Variable } from './dwarf/model';
import type { SourceFrame, StackEntry } from './frames/source-frame';
import type { MachineFrame } from './machine';
import type { LineMark } from './marks/line-marks';
import type { TestPlace } from './points/deciding-tests';
import type { Placement, Point, Postpone, StepPlan } from './points/point';
import type { Probe, ProbeRead, ValuePool } from './recovery/captures';

export interface AnalyzerOptions {
  readonly recovery: 'full' | 'static' | 'off';
  readonly pool: ValuePool | undefined;
  /** Where a source file that the build knew by this path is now. */
  readonly locateSource: (buildPath: string) => string;
  /** Tells the user something, such as that a source file has changed. */
  readonly notify: (message: string) => void;
}

export type FileMatcher = (buildPath: string) => boolean;

/** Where a new value must be written for the program to use it, or why there is no such place. */
export type Assignability =
  | { readonly homes: readonly (ProbeRead | { readonly kind: 'memory'; readonly address: bigint })[] }
  | { readonly refusal: string };

export interface Waiting {
  readonly postponed?: readonly DebugFunction[];
  readonly postpone?: Postpone;
}

export interface IterationsInFlight {
  readonly count: number;
  /** The one whose values the frame has, from 0: the first that runs the statement. */
  readonly shown: number;
  /** The frame as it is in each later one that may run the statement. */
  later(): Promise<readonly SourceFrame[]>;
}

/** All that the engine asks of the analyses. `createAnalyzer` in analyzer.ts makes one for each session. */
export interface Analyzer {
  /** Undefined when the module has no code from that file; no points, with a note, when the line has none. */
  placeLine(
    module: Module,
    file: FileMatcher,
    line: number,
    column?: number,
    postpone?: Postpone,
  ): Promise<Placement | undefined>;
  /** The first statement of every copy of the functions with this plain or qualified name. */
  placeFunction(module: Module, name: string): Promise<readonly Point[]>;
  /** Where a step into this function should stop. */
  firstPoints(callee: DebugFunction): Promise<readonly Point[]>;
  breakablePositions(module: Module, file: FileMatcher, firstLine: number, lastLine: number): Promise<SourcePosition[]>;
  /** In order. */
  pointsAt(module: Module, address: FileAddress): Promise<readonly Point[]>;
  /** Whether the source really runs a guarded point's statement this time, or in any iteration in flight. */
  isReached(point: Point, frame: MachineFrame, inAnyIteration?: boolean): Promise<boolean>;
  /** Undefined unless the code at the stop runs a known number of a loop's iterations together. */
  iterationsInFlight(frame: SourceFrame): Promise<IterationsInFlight | undefined>;
  /**
   * From a point, or with none from the start of the instruction. Undefined without debug information.
   * With `home`, the points of all functions but that one and its callers are passed by.
   */
  planStep(
    module: Module,
    address: FileAddress,
    from: Point | undefined,
    home?: Instance,
  ): Promise<StepPlan | undefined>;
  /** Newest first: the inline chain of one machine frame, then the tail calls that led to it. */
  expand(frame: MachineFrame, point: Point | undefined): Promise<readonly StackEntry[]>;
  /** Parameters, then locals from the outermost scope inwards. Of two with one name, the later shadows. */
  variables(frame: SourceFrame): Promise<readonly Variable[]>;
  /** For a variable of the frame, or a global of its unit. Never rejects. */
  verdict(frame: SourceFrame, variable: Variable): Promise<Verdict>;
  entryValue(frame: SourceFrame, parameter: Variable): Promise<Verdict>;
  /** Undefined where there is no source model, as for a global or at -O0. */
  life(frame: SourceFrame, variable: Variable): Promise<Life | undefined>;
  /** The lines of the frame's function that have no code, ran early or have yet to run. */
  marks(frame: SourceFrame): Promise<readonly LineMark[]>;
  /** Usually none. Every value that is read from memory must be checked against these. */
  disturbances(frame: SourceFrame): Promise<readonly Disturbance[]>;
  assignability(frame: SourceFrame, variable: Variable): Promise<Assignability>;
  /** Where variables certainly are when the point's trap fires. Undefined for a point that the analyses did not make. */
  homesAt(point: Point): Promise<Homes | undefined>;
  /** For a guarded point: where the running program could tell that a pass skips it. */
  placesToTest(point: Point): Promise<Iterable<TestPlace>>;
  /** Probes for the variables at these points, and in the functions that can lead to them or to postponed ones. */
  probesForPoints(points: readonly Point[], waiting?: Waiting): Promise<readonly Probe[]>;
  /** Probes that would serve this frame at a later stop. `home` is as for `planStep`. */
  probesForFrame(frame: MachineFrame, home?: Instance): Promise<readonly Probe[]>;
}
