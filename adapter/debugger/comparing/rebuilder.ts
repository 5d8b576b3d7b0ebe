// Builds the program with extra flags, and says whether the difference is still there.
import { spawn } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { tally } from '../../../analysis/comparison/values/tally';
import { memo } from '../../../analysis/memo';
import { messageOf } from '../errors';
import { shellWord } from '../launch/shell';
import { Build, type Builds } from '../tracing/build';
import { hasHungAfter, symptomsOf } from '../tracing/symptoms';
import { TracedProgram } from '../tracing/traced-program';
import type { Run } from '../tracing/tracer';
import { type Evidence, weigh } from './evidence';
import type { Runs } from './runs';

const MAX_LOG = 64 << 20;
const POLL_MS = 100;
/** They are on at every level, and turning them off changes the language or the debug information. */
const NOT_OPTIMIZATIONS =
  /^-f(var-tracking|asynchronous-unwind|unwind-tables|exceptions|rtti|threadsafe|math-errno|signed-zeros|trapping-math|short-|stack-protector|printf-return)/;

export interface Trial {
  readonly verdict: 'same' | 'differs' | 'failed';
  /** What the build printed. */
  readonly log: string;
}

export class Rebuilder {
  count = 0;
  private readonly trials = new Map<string, Promise<Trial>>();

  constructor(
    private readonly command: string,
    private readonly runs: Runs,
    private readonly builds: Builds,
    private readonly evidence: Evidence,
    private readonly tolerance: number | undefined,
  ) {}

  attempt(flags: readonly string[]): Promise<Trial> {
    return memo(this.trials, flags.join(' '), () =>
      this.withBuild(flags.join(' '), async (build, log) => {
        const differs = build && (await this.differs(build));
        return { verdict: !build || this.runs.supervision.mustStop ? 'failed' : differs ? 'differs' : 'same', log };
      }),
    );
  }

  /** A `-fno-` flag for each optimization that gcc says is on in this build. */
  async optimizationFlags(): Promise<string[]> {
    const log = await this.withBuild('-Q --help=optimizers', async (_, text) => text);
    const enabled = [...log.matchAll(/^ +(-f[\w-]+)\s+\[enabled\]/gm)].map(([, flag]) => flag!);
    return [...new Set(enabled)].filter((flag) => !NOT_OPTIMIZATIONS.test(flag)).map((flag) => `-fno-${flag.slice(2)}`);
  }

  sanitizerReport(flags: string): Promise<string | undefined> {
    return this.withBuild(flags, async (build) => {
      const run = build && (await this.runAlone(build));
      return run && /^.*runtime error: .*$/m.exec(readFileSync(run.stderr, 'utf8'))?.[0];
    });
  }

  /** By its symptoms if it has any, since other flags also change which values can be seen. */
  private async differs(build: Build): Promise<boolean> {
    const { reference, repeats, symptoms } = this.evidence;
    const { tolerance } = this;
    const isLate = hasHungAfter(reference.milliseconds);
    if (symptoms.length > 0) {
      const run = await this.runAlone(build);
      const options = { builds: [this.builds.reference, build], tolerance, hasHung: run.ending.kind === 'stopped' };
      return symptomsOf([reference, ...repeats], run, options).length > 0;
    }
    const run = await this.runs.record(build, { activity: 'Blame: running a build', isEnough: isLate });
    const recordings = {
      reference: reference.sink,
      optimized: run.sink,
      repeats: repeats.map(({ sink }) => sink),
      tolerance,
      isCut: this.evidence.isCut,
      readsClock: build.readsClock,
    };
    const isSeenAgain = tally(recordings).differences.some(
      ({ channel }) => channel === this.evidence.difference?.channel,
    );
    return isSeenAgain || weigh(recordings, []).difference !== undefined;
  }

  private runAlone(build: Build): Promise<Run<unknown>> {
    const isLate = hasHungAfter(this.evidence.reference.milliseconds);
    return this.runs.tracer.run({
      build,
      prepare: async () => ({ program: new TracedProgram([], { taps: [] }), sink: { batch: () => undefined } }),
      mustStop: (elapsed) => isLate(elapsed) || this.runs.supervision.mustStop,
    });
  }

  private async withBuild<Result>(
    flags: string,
    use: (build: Build | undefined, log: string) => Promise<Result>,
  ): Promise<Result> {
    const { tracer, supervision } = this.runs;
    if (supervision.mustStop) return use(undefined, '');
    supervision.progress(`Blame: ${++this.count} builds`);
    const output = join(tracer.folder, `build-${this.count}`);
    const text = this.command.replace(/\{flags\}|\{output\}/g, (place) =>
      place === '{flags}' ? flags : shellWord(output),
    );
    const { hasSucceeded, log } = await this.shell(text);
    try {
      const build = hasSucceeded ? opened(output) : '';
      return await (typeof build === 'string' ? use(undefined, log + build) : use(build, log));
    } finally {
      rmSync(output, { force: true });
    }
  }

  private shell(text: string): Promise<{ hasSucceeded: boolean; log: string }> {
    // gcc's list of options is read in English.
    const env = { ...process.env, LANGUAGE: 'C' };
    const child = spawn('/bin/sh', ['-c', text], { stdio: ['ignore', 'pipe', 'pipe'], detached: true, env });
    let log = '';
    for (const stream of [child.stdout, child.stderr])
      stream.setEncoding('utf8').on('data', (part: string) => void (log.length < MAX_LOG && (log += part)));
    const watch = setInterval(() => {
      if (this.runs.supervision.mustStop && child.pid && child.exitCode === null && !child.signalCode)
        process.kill(-child.pid, 'SIGKILL');
    }, POLL_MS);
    return new Promise<{ hasSucceeded: boolean; log: string }>((resolve, reject) => {
      child.on('error', reject).on('close', (status) => resolve({ hasSucceeded: status === 0, log }));
    }).finally(() => clearInterval(watch));
  }
}

/** Or why it cannot be used. */
function opened(output: string): Build | string {
  try {
    return new Build(output);
  } catch (error) {
    return messageOf(error).replace(output, '{output}');
  }
}
