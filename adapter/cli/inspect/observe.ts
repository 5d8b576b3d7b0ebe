// Runs the program once under the engine. Plain gdb's stops are recorded in that same run.
import { existsSync, fstatSync } from 'node:fs';
import { normalize, resolve } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { Engine } from '../../debugger/engine';
import { UserError } from '../../debugger/errors';
import { parseConfig } from '../../debugger/launch/config';
import { shellWord } from '../../debugger/launch/shell';
import type { StopCause } from '../../debugger/run/outcome';
import type { Gdb } from '../../gdb/gdb';
import { onPlainStop, plainAddresses, plainStack, recordPlainStops, type PlainStack } from '../../gdb/plain-view';
import { besideGdb, describeStop, type StopReport } from './report';

export interface LineRequest {
  readonly file: string;
  readonly line: number;
  readonly hits: number;
  readonly frames: number;
  readonly program: string;
  readonly programArgs: readonly string[];
}

/** How long the program may run on after the last hit, for plain gdb's breakpoint to be reached too. */
const CATCH_UP_MS = 5000;

export function inspectCore(program: string, core: string, frames: number): Promise<StopReport[]> {
  return withEngine({ program, coreDumpPath: core }, async (engine, gdb) => {
    const cause = await nextStop(engine, () => engine.run());
    if (!cause) throw new UserError('The core file has no thread to look at.');
    const report = await describeStop(engine, { hit: null, reason: 'core' }, frames);
    return [besideGdb(report, await plainStack(gdb, cause.thread, frames))];
  });
}

export function inspectLine(request: LineRequest): Promise<StopReport[]> {
  const { program, programArgs, file, line, hits, frames } = request;
  const args = [...programArgs.map(shellWord), '<', standardInput()].join(' ');
  // A patched-in jump could cover the address of gdb's own breakpoint.
  return withEngine({ program, args, cwd: process.cwd(), probes: 'trap' }, async (engine, gdb) => {
    const path = sourcePath(engine, file);
    const [breakpoint] = engine.breakpointList.replace('line', [{ kind: 'line', path, line }]);
    await recordPlainStops(gdb, path, line, hits, frames);
    const reports = await collect(engine, gdb, request);
    const note = breakpoint?.status.message;
    if (reports.length === 0)
      throw new UserError(`The program ended without reaching ${file}:${line}. ${note ?? ''}`.trim());
    if (note) warn(note);
    return reports;
  });
}

async function collect(engine: Engine, gdb: Gdb, { hits, frames }: LineRequest): Promise<StopReport[]> {
  const reports: StopReport[] = [];
  const plain: PlainStack[] = [];
  onPlainStop(gdb, (stack) => plain.push(stack));
  const paired = (): StopReport[] => reports.map((report, index) => besideGdb(report, plain[index]));
  let cause = await nextStop(engine, () => engine.run());
  while (cause?.reason === 'breakpoint') {
    const { thread } = cause;
    reports.push(await describeStop(engine, { hit: reports.length + 1, reason: 'breakpoint' }, frames));
    if (reports.length === hits) {
      if (plain.length < hits) await catchUp(engine, gdb, thread);
      return paired();
    }
    cause = await nextStop(engine, () => engine.resume(thread));
  }
  if (reports.length > 0) warn(`The line was reached only ${reports.length} of the ${hits} times asked for.`);
  if (!cause) return paired();
  const reason = cause.reason === 'exception' ? cause.exception.id : cause.reason;
  const crash = await describeStop(engine, { hit: null, reason }, frames);
  return [...paired(), besideGdb(crash, await plainStack(gdb, cause.thread, frames))];
}

/** gdb's breakpoint may lie a little after Candor's. The program goes no further than the next one of either. */
async function catchUp(engine: Engine, gdb: Gdb, thread: number): Promise<void> {
  const addresses = await plainAddresses(gdb);
  if (addresses.length === 0) return;
  engine.breakpointList.replace(
    'plain',
    addresses.map((address) => ({ kind: 'instruction', address })),
  );
  await engine.applyBreakpoints();
  await Promise.race([nextStop(engine, () => engine.resume(thread)), delay(CATCH_UP_MS, undefined, { ref: false })]);
}

async function withEngine<Result>(
  attributes: Record<string, unknown>,
  work: (engine: Engine, gdb: Gdb) => Promise<Result>,
): Promise<Result> {
  const engine = new Engine(parseConfig('launch', attributes));
  engine.on('notice', warn).on('terminal', (bytes) => process.stderr.write(bytes));
  try {
    await engine.start();
    if (!engine.debuggee) throw new UserError('gdb did not start.');
    return await work(engine, engine.debuggee.gdb);
  } finally {
    await engine.end(true);
  }
}

/** Undefined if the program ends instead. */
function nextStop(engine: Engine, move: () => void): Promise<StopCause | undefined> {
  return new Promise((resolveStop, reject) => {
    const onEnd = (error: Error | undefined): void => (error ? reject(error) : resolveStop(undefined));
    engine.once('ended', onEnd).once('stopped', (cause) => {
      engine.off('ended', onEnd);
      resolveStop(cause);
    });
    move();
  });
}

/** A path as it is found from here, or else the end of one that the program was built from. */
function sourcePath(engine: Engine, file: string): string {
  if (existsSync(file)) return resolve(file);
  const matches = (path: string): boolean => `/${path}`.endsWith(`/${normalize(file)}`);
  const units = engine.ownModules().flatMap((module) => module.unitsWithFile(matches));
  const [path, other] = new Set(units.flatMap((unit) => unit.files.map((source) => source.path)).filter(matches));
  if (path === undefined) {
    throw new UserError(
      `${file} is neither a file here nor a source of the program. Check the name, and build with -g.`,
    );
  }
  if (other !== undefined) throw new UserError(`${file} could be ${path} or ${other}. Give more of its path.`);
  return path;
}

/** The program reads what was meant for this command. A socket cannot be opened a second time. */
function standardInput(): string {
  return fstatSync(0).isSocket() ? '/dev/null' : `/proc/${process.pid}/fd/0`;
}

function warn(message: string): void {
  process.stderr.write(`candor inspect: ${message}\n`);
}
