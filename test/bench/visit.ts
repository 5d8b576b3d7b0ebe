// Uses a debugger as a person would: one breakpoint, run, read the stack and the variables, continue.
import type { DebugProtocol } from '@vscode/debugprotocol';
import { dirname } from 'node:path';
import type { Client, Variable } from '../support/client';
import { workOf } from '../support/processes';
import { FRAMES_WITH_VALUES, type Place } from './expectations';
import { withClient } from './session';

export const STOPS_PER_LINE = 4;
const TIME_LIMIT_MS = 30_000;

export interface ShownFrame {
  name: string;
  file?: string;
  line: number;
  variables: Variable[];
}

export interface Visit {
  /** The stack at each stop, down to `main`. */
  stops: ShownFrame[][];
  /** From starting the adapter until the first stop has been read. */
  startMs?: number;
  /** The processor time that all the debugger's processes have had by then. */
  workMs?: number;
  /** For each stop, the time to get its stack and the top frame's variables. */
  viewMs: number[];
  /** For each step after the last stop, the same with the step's own time. */
  stepMs: number[];
  error?: string;
}

export async function variablesOf(client: Client, frameId: number): Promise<Variable[]> {
  const { scopes } = await client.request<DebugProtocol.ScopesResponse>('scopes', { frameId });
  const own = scopes.filter(({ name }) => name === 'Arguments' || name === 'Locals');
  return (await Promise.all(own.map((scope) => client.variables(scope.variablesReference)))).flat();
}

async function readStop(client: Client, seen: Visit): Promise<void> {
  const stoppedAt = performance.now();
  const frames: ShownFrame[] = [];
  for (const { id, name, source, line } of await client.stack(200)) {
    const frame: ShownFrame = { name, file: source?.path, line, variables: [] };
    try {
      if (frames.length < FRAMES_WITH_VALUES) frame.variables = await variablesOf(client, id);
    } catch (error) {
      seen.error = (error as Error).message;
    }
    if (frames.push(frame) === 1) seen.viewMs.push(performance.now() - stoppedAt);
    if (/^main\b/.test(name)) break;
  }
  seen.stops.push(frames);
}

/** Undefined if the program ends instead. */
export async function timeStep(client: Client): Promise<number | undefined> {
  const startedAt = performance.now();
  await client.request('next', { threadId: client.threadId });
  if (!(await client.stoppedOrEnded())) return undefined;
  await variablesOf(client, (await client.stack(20))[0]!.id);
  return performance.now() - startedAt;
}

export async function visit(
  command: string[],
  launch: object,
  program: string,
  { file, line }: Place,
  steps = 0,
): Promise<Visit> {
  const startedAt = performance.now();
  const seen: Visit = { stops: [], viewMs: [], stepMs: [] };
  await withClient(command, TIME_LIMIT_MS, async (client) => {
    const setBreakpoint = () => client.request('setBreakpoints', { source: { path: file }, breakpoints: [{ line }] });
    await client.start({ program, cwd: dirname(program), ...launch }, setBreakpoint);
    while (await client.stoppedOrEnded()) {
      await readStop(client, seen);
      seen.startMs ??= performance.now() - startedAt;
      if (steps > 0) seen.workMs ??= workOf(client.adapter.pid!);
      if (seen.stops.length === STOPS_PER_LINE) break;
      await client.request('continue', { threadId: client.threadId });
    }
    while (seen.stops.length === STOPS_PER_LINE && seen.stepMs.length < steps) {
      const time = await timeStep(client);
      if (time === undefined) break;
      seen.stepMs.push(time);
    }
  }).catch((error) => (seen.error = error.message ?? 'a request failed'));
  return seen;
}
