// One debugging session over a generated program: every breakpoint at once, and all the values at every stop.
import type { DebugProtocol } from '@vscode/debugprotocol';
import { withClient } from '../bench/session';
import type { Client, Variable } from '../support/client';
import type { Case } from './prepare';

const TIME_LIMIT_MS = 300_000;

export interface Shown {
  text: string;
  method?: string;
}

export interface ShownFrame {
  name: string;
  line: number;
  values: Record<string, Shown>;
}

export interface ShownStop {
  /** Without the rows that stand for missing frames. */
  frames: ShownFrame[];
  globals: Record<string, Shown>;
}

export interface Observation {
  stops: ShownStop[];
  /** Lines whose breakpoints told the user that they moved, or may not stop once for each execution. */
  excusedLines: number[];
  exitCode?: number;
  errors: string[];
}

type Entry = [path: string, shown: Shown];

class StopReader {
  constructor(
    private readonly client: Client,
    private readonly frameLimit: number,
    private readonly errors: string[],
  ) {}

  async read(): Promise<ShownStop> {
    const stop: ShownStop = { frames: [], globals: {} };
    for (const { id, name, line, presentationHint } of await this.client.stack()) {
      if (presentationHint === 'label') continue;
      const frame = { name: /^\w*/.exec(name)![0], line, values: {} };
      if (stop.frames.length < this.frameLimit) {
        const { scopes } = await this.client.request<DebugProtocol.ScopesResponse>('scopes', { frameId: id });
        frame.values = await this.valuesIn(scopes, ['Arguments', 'Locals'], id);
        if (stop.frames.length === 0) stop.globals = await this.valuesIn(scopes, ['Globals'], id);
      }
      stop.frames.push(frame);
      if (frame.name === 'main') break;
    }
    return stop;
  }

  private async valuesIn(scopes: DebugProtocol.Scope[], names: string[], frameId: number) {
    const entries: Entry[] = [];
    for (const scope of scopes.filter(({ name }) => names.includes(name))) {
      for (const variable of await this.client.variables(scope.variablesReference)) {
        if (!/^\w+$/.test(variable.name) || variable.name === 'argv') continue;
        const found = variable.type?.endsWith('*')
          ? this.target(variable, frameId)
          : this.leaves(variable.name, variable);
        entries.push(...(await found.catch((error) => this.noteFailure(variable, error))));
      }
    }
    return Object.fromEntries(entries);
  }

  /** What a pointer points to, as a Watch shows it. */
  private async target(pointer: Variable, frameId: number): Promise<Entry[]> {
    // A pointer that is flagged or has no value may point anywhere, so a failure to follow it is no fault.
    if (!/^(0x|<synthetic)/.test(pointer.value) || /noncurrent|suspect/.test(pointer.value)) return [];
    const expression = `*${pointer.name}`;
    const response = await this.client.response(
      this.client.send('evaluate', { expression, frameId, context: 'watch' }),
    );
    if (!response.success) return [[expression, { text: `<${response.message}>` }]];
    return this.leaves(expression, { ...response.body, value: response.body.result });
  }

  private async leaves(path: string, { value, variablesReference, currency }: Variable): Promise<Entry[]> {
    if (!variablesReference) return [[path, { text: value, method: currency?.method }]];
    const whole = path.startsWith('*') ? `(${path})` : path;
    const children = await this.client.variables(variablesReference);
    return children.map(({ name, value, currency }) => {
      const index = /^\[?(\d+)\]?$/.exec(name)?.[1];
      return [index ? `${whole}[${index}]` : `${whole}.${name}`, { text: value, method: currency?.method }];
    });
  }

  private noteFailure({ name }: Variable, error: Error): Entry[] {
    this.errors.push(`expanding ${name}: ${error.message}`);
    return [];
  }
}

export async function observe(test: Case, binary: string, frames: number, launch: object): Promise<Observation> {
  const seen: Observation = { stops: [], excusedLines: [], errors: [] };
  const session = async (client: Client) => {
    let breakpoints: DebugProtocol.Breakpoint[] = [];
    await client.start({ program: binary, cwd: test.folder, ...launch }, async () => {
      const args = { source: { path: test.source }, breakpoints: test.lines.map((line) => ({ line })) };
      ({ breakpoints } = await client.request<DebugProtocol.SetBreakpointsResponse>('setBreakpoints', args));
    });
    const reader = new StopReader(client, frames, seen.errors);
    for (let stop; (stop = await client.stoppedOrEnded());) {
      if (stop.reason !== 'breakpoint') throw new Error(`stopped for "${stop.reason}": ${stop.description ?? ''}`);
      seen.stops.push(await reader.read());
      await client.request('continue', { threadId: stop.threadId });
    }
    seen.exitCode = client.events<DebugProtocol.ExitedEvent>('exited')[0]?.body.exitCode;
    const changes = client.events<DebugProtocol.BreakpointEvent>('breakpoint').map(({ body }) => body.breakpoint);
    seen.excusedLines = test.lines.filter((line, index) => {
      const last = changes.findLast(({ id }) => id === breakpoints[index]!.id) ?? breakpoints[index]!;
      return !last.verified || last.line !== line || last.message !== undefined;
    });
  };
  await withClient(undefined, TIME_LIMIT_MS, session).catch((error) => seen.errors.push(error.message));
  return seen;
}
