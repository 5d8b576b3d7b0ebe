// Runs builds of a program with taps in them, one after another, all with the same arguments and input.
import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setImmediate as yieldToEvents, setTimeout as delay } from 'node:timers/promises';
import type { TraceSink } from '../../../analysis/tracing/taps';
import { Gdb } from '../../gdb/gdb';
import { messageOf, UserError } from '../errors';
import { shellWord } from '../launch/shell';
import type { Build, MappedModule } from './build';
import { forbiddenCalls } from './confinement';
import { type Halt, Inferior } from './inferior';
import { HEADER, THREAD_ID_OFFSET } from './recorder';
import { isInRecorder, type Loaded, type StackFrame, stackOf } from './stack';
import { TraceFile } from './trace-file';
import type { TracedProgram } from './traced-program';

const MAX_OUTPUT_BYTES = 1 << 30;
const MAX_POLL_MS = 8;
const CRASHES = 'SIGSEGV SIGBUS SIGFPE SIGILL SIGABRT SIGSYS';

const SETUP = [
  'set auto-solib-add off',
  'set auto-load off',
  'set print thread-events off',
  'set backtrace past-main on',
  // Values that depend on addresses then differ from run to run, and can be told apart.
  'set disable-randomization off',
  'handle all nostop noprint pass',
  'handle SIGINT nostop noprint pass',
  `handle ${CRASHES} stop pass`,
  'handle SIGSTOP stop nopass',
];

export interface TracerOptions {
  readonly args: readonly string[];
  readonly stdin: string | undefined;
  /** What every build gets as `argv[0]`. */
  readonly programName: string;
}

export interface RunRequest<Sink extends TraceSink> {
  readonly build: Build;
  /** Called with the program stopped at its entry point. */
  prepare(mapped: readonly MappedModule[], pid: number): Promise<{ program: TracedProgram; sink: Sink }>;
  /** How many passings of each tap are recorded; all, unless given. */
  readonly limit?: number;
  /** Ends the run at this passing of the halting tap, which must have no readings. */
  readonly haltAt?: number;
  /** In this thread, counted from 1 in the order of creation; in any, unless given. */
  readonly haltThread?: number;
  /** It goes on from there with the program's substitutions, until it would affect anything but its own output. */
  readonly isExperiment?: boolean;
  readonly environment?: Readonly<Record<string, string>>;
  /** Asked now and then, with the milliseconds that the program has run. */
  mustStop(elapsed: number, sink: Sink): boolean;
}

export type Ending =
  | { readonly kind: 'exited'; readonly status: number }
  | { readonly kind: 'killed'; readonly signal: string; readonly stack: readonly StackFrame[] }
  | { readonly kind: 'stopped' | 'halted'; readonly stack: readonly StackFrame[] };

export interface Run<Sink> {
  readonly sink: Sink;
  readonly ending: Ending;
  /** Paths of files that last as long as the tracer. */
  readonly stdout: string;
  readonly stderr: string;
  readonly milliseconds: number;
  readonly threadCount: number;
}

export class Tracer {
  private runs = 0;

  static async start(options: TracerOptions): Promise<Tracer> {
    const folder = mkdtempSync(join(tmpdir(), 'candor-'));
    try {
      const input = repeatableInput(options.stdin, folder);
      // Candor reads the debug information itself. gdb starts the program through $SHELL, which must be a POSIX one.
      const gdb = await Gdb.start({ args: ['-nx', '--readnever'], env: { ...process.env, SHELL: '/bin/sh' } });
      const restored = ['SHELL', 'LINES', 'COLUMNS'].map((name) =>
        process.env[name] ? `set environment ${name}=${process.env[name]}` : `unset environment ${name}`,
      );
      await Promise.all([...SETUP, ...restored].map((command) => gdb.console(command)));
      return new Tracer(gdb, folder, input, options);
    } catch (error) {
      rmSync(folder, { recursive: true, force: true });
      throw error;
    }
  }

  private constructor(
    private readonly gdb: Gdb,
    /** For temporary files. It goes when the tracer is closed. */
    readonly folder: string,
    private readonly input: string,
    private readonly options: TracerOptions,
  ) {}

  async run<Sink extends TraceSink>(request: RunRequest<Sink>): Promise<Run<Sink>> {
    const stem = join(this.folder, String(++this.runs));
    const [stdout, stderr] = [`${stem}.out`, `${stem}.err`];
    const redirections = `< ${shellWord(this.input)} > ${shellWord(stdout)} 2> ${shellWord(stderr)}`;
    const inferior = new Inferior(this.gdb);
    let file: TraceFile | undefined;
    try {
      const words = [...this.options.args.map(shellWord), redirections].join(' ');
      await inferior.start(request.build.path, words, request.environment ?? {});
      const mapped = request.build.mappedIn(inferior.pid);
      const { program, sink } = await request.prepare(mapped, inferior.pid);
      const { limit = Infinity, haltAt = 0 } = request;
      const settings = { ...this.options, pid: inferior.pid, tapCount: program.tapCount, limit, haltAt };
      const trace = (file = new TraceFile(`${stem}.trace`, settings));
      await this.install({ program, mapped }, trace);
      const started = performance.now();
      const mustStop = (): boolean =>
        request.mustStop(performance.now() - started, sink) ||
        [stdout, stderr].some((path) => statSync(path).size > MAX_OUTPUT_BYTES);
      const follow = (): Promise<Ending> =>
        this.follow(inferior, { program, mapped }, () => trace.drain(sink), mustStop, request);
      let ending = await follow();
      const forbidden =
        request.isExperiment &&
        ending.kind === 'halted' &&
        forbiddenCalls(inferior.pid, { streams: [this.input, stdout, stderr], trace: trace.path });
      if (forbidden) {
        await inferior.forbid(forbidden);
        trace.beginSubstituting();
        ending = await follow();
      }
      await inferior.end();
      trace.finish(sink);
      return {
        sink,
        ending,
        stdout,
        stderr,
        milliseconds: performance.now() - started,
        threadCount: trace.threadCount,
      };
    } finally {
      await inferior.end();
      file?.close();
    }
  }

  /** Without its parameters. Any other name is given back as it is. */
  async demangle(name: string): Promise<string> {
    if (!/^_Z\w+$/.test(name)) return name;
    const text = await this.gdb.console(`demangle -l c++ ${name}`).catch(() => name);
    return text.trim().replace(/\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)( const)?$/, '');
  }

  async close(): Promise<void> {
    await this.gdb.close();
    rmSync(this.folder, { recursive: true, force: true });
  }

  private async install({ program, mapped }: Loaded, trace: TraceFile): Promise<void> {
    const images = program.images.map(({ origin, code, patches }, position) => {
      const [path, { bias }] = [join(this.folder, `${position}.image`), mapped[position]!];
      writeFileSync(path, code);
      const placed = patches.map(({ address, bytes }) => [address + bias, bytes.toString('hex')]);
      return { path, address: origin + bias, patches: placed };
    });
    const layout = { name_offset: HEADER.programName, thread_id_offset: THREAD_ID_OFFSET };
    try {
      await this.gdb.python('install_tracing', { images, trace_path: trace.path, trace_size: trace.size, ...layout });
    } catch (error) {
      throw new UserError(`Probes could not be put into ${mapped[0]!.module.path}: ${messageOf(error)}`);
    }
  }

  private async follow(
    inferior: Inferior,
    loaded: Loaded,
    drain: () => boolean,
    mustStop: () => boolean,
    { isExperiment, haltThread }: Pick<RunRequest<TraceSink>, 'isExperiment' | 'haltThread'>,
  ): Promise<Ending> {
    let stack: StackFrame[] = [];
    for (let isStopping = false; ;) {
      const moving = inferior.resume();
      let isMoving = true;
      const settled = moving.catch(() => undefined).then(() => (isMoving = false));
      for (let pause = 1; isMoving; pause = Math.min(pause + 0.1, MAX_POLL_MS)) {
        if (drain()) pause = 0;
        if (!isStopping && (isStopping = mustStop())) inferior.interrupt();
        // Racing every pause against the one promise would keep each of them alive until it settles.
        await (pause < 0.5 ? yieldToEvents() : delay(pause));
      }
      await settled;
      const halt: Halt = await moving;
      if (halt.kind === 'exited') return halt;
      if (halt.kind === 'killed') return { ...halt, stack };
      if (halt.kind === 'caught') return { kind: 'stopped', stack };
      if (halt.signal === 'SIGSTOP' && !isStopping) continue;
      const isHalt = halt.signal === 'SIGTRAP' && (await isInRecorder(this.gdb, halt.thread, loaded));
      if (isHalt && halt.thread !== (haltThread ?? halt.thread)) continue;
      // An experiment's stack matters only if it crashes.
      if (!isExperiment || CRASHES.includes(halt.signal))
        stack = await stackOf(this.gdb, halt.thread, loaded, halt.signal === 'SIGSTOP');
      if (halt.signal === 'SIGSTOP') return { kind: 'stopped', stack };
      if (halt.signal === 'SIGTRAP') return isHalt ? { kind: 'halted', stack } : { ...halt, kind: 'killed', stack };
    }
  }
}

/** A pipe can be read only once, so it is copied. */
function repeatableInput(given: string | undefined, folder: string): string {
  if (given === undefined) return '/dev/null';
  try {
    const copy = join(folder, 'input');
    if (given !== '-' && !given.startsWith('/dev/') && statSync(given).isFile()) return resolve(given);
    if (given !== '-' && given !== '/dev/stdin' && statSync(given).isCharacterDevice()) return given;
    writeFileSync(copy, readFileSync(given === '-' || given === '/dev/stdin' ? 0 : given));
    return copy;
  } catch (error) {
    throw new UserError(
      `The input ${given} cannot be read (${(error as NodeJS.ErrnoException).code}). Correct --stdin.`,
    );
  }
}
