// Talks to the built adapter as an editor does. Waits end on a message or on the adapter's exit, never on a clock.
import type { DebugProtocol } from '@vscode/debugprotocol';
import { execFileSync, spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { join } from 'node:path';
import { lineOf, programSource, ROOT } from './programs';

let isBuilt = false;

/** The path of the `candor` command, built once for each run of the tests. */
export function builtCommand(): string {
  if (!isBuilt) execFileSync(process.execPath, ['scripts/build.mjs'], { cwd: ROOT, stdio: 'pipe' });
  isBuilt = true;
  return join(ROOT, 'dist/candor.js');
}

type Body<Response extends DebugProtocol.Response> = NonNullable<Response['body']>;
export type Stopped = DebugProtocol.StoppedEvent['body'] & { threadId: number };
export type Variable = DebugProtocol.Variable & { currency?: { state: string; method?: string; reason?: string } };
/** A marker's name, or a marker with a condition, a log message or the like. */
export type Mark = string | ({ marker: string } & Partial<DebugProtocol.SourceBreakpoint>);

const openClients = new Set<Client>();

/** For `afterEach` or `after`. */
export async function closeClients(): Promise<void> {
  await Promise.all([...openClients].map((client) => client.close()));
}

export class Client {
  readonly adapter: ChildProcessWithoutNullStreams;
  readonly exited: Promise<void>;
  /** Every message from the adapter so far. */
  readonly log: DebugProtocol.ProtocolMessage[] = [];
  capabilities: DebugProtocol.Capabilities = {};
  /** The thread of the last stop. */
  threadId = 1;
  clientID?: string;
  /** Set this before `start` to announce, and serve, `runInTerminal`. */
  runInTerminal?: (args: DebugProtocol.RunInTerminalRequestArguments) => object;
  private readonly unread: DebugProtocol.Event[] = [];
  private readonly wakers = new Set<() => void>();
  private readonly replies = new Map<number, DebugProtocol.Response>();
  private input = Buffer.alloc(0);
  private errors = '';
  private sequence = 0;
  private hasExited = false;

  constructor(env: NodeJS.ProcessEnv = process.env, command = [process.execPath, builtCommand(), 'dap']) {
    this.adapter = spawn(command[0]!, command.slice(1), { env });
    this.adapter.stdin.on('error', () => undefined);
    this.adapter.stdout.on('data', (chunk: Buffer) => this.receive(chunk));
    this.adapter.stderr.on('data', (chunk: Buffer) => (this.errors += chunk.toString()));
    this.exited = new Promise((resolve) =>
      this.adapter.on('close', () => {
        this.hasExited = true;
        this.wake();
        resolve();
      }),
    );
    openClients.add(this);
  }

  /** Launches `program` with breakpoints at markers of `source`, and waits for the first stop. */
  static async stoppedAt(program: string, source: string, marks: Mark[], launch: object = {}): Promise<Client> {
    const client = new Client();
    await client.start({ program, ...launch }, () => client.setBreakpoints(source, marks));
    await client.stopped();
    return client;
  }

  /** The editor's start-up sequence. `configure` sets the breakpoints. */
  async start(launch: object, configure?: () => Promise<unknown>, request = 'launch'): Promise<void> {
    await this.initialize();
    const launched = this.request(request, launch);
    await Promise.race([this.event('initialized'), launched.then(() => new Promise(() => undefined))]);
    await configure?.();
    await Promise.all([this.request('configurationDone'), launched]);
  }

  async initialize(): Promise<void> {
    this.capabilities = await this.request('initialize', {
      adapterID: 'candor',
      clientID: this.clientID,
      linesStartAt1: true,
      columnsStartAt1: true,
      pathFormat: 'path',
      supportsVariableType: true,
      supportsVariablePaging: true,
      supportsMemoryReferences: true,
      supportsProgressReporting: true,
      supportsInvalidatedEvent: true,
      supportsRunInTerminalRequest: this.runInTerminal !== undefined,
    });
  }

  /** Sends without waiting, and returns the request's number. */
  send(command: string, args: unknown = {}): number {
    return this.write({ type: 'request', command, arguments: args });
  }

  response(sequence: number): Promise<DebugProtocol.Response> {
    return this.until(() => this.replies.get(sequence));
  }

  /** The response's body. Rejects with the adapter's message when the request fails. */
  async request<Response extends DebugProtocol.Response>(command: string, args: unknown = {}): Promise<Body<Response>> {
    const response = await this.response(this.send(command, args));
    if (!response.success) throw new Error(response.message);
    return (response.body ?? {}) as Body<Response>;
  }

  /** Takes the oldest event not yet taken that has one of these names. */
  event<Event extends DebugProtocol.Event>(...names: string[]): Promise<Event> {
    return this.until(() => {
      const index = this.unread.findIndex(({ event }) => names.includes(event));
      return index < 0 ? undefined : (this.unread.splice(index, 1)[0] as Event);
    });
  }

  /** Every event of that name so far, taken or not. */
  events<Event extends DebugProtocol.Event>(name: string): Event[] {
    return this.log.filter((message): message is Event => (message as DebugProtocol.Event).event === name);
  }

  /** All output so far, or that of one category. The program's own is `stdout`. */
  output(category?: string): string {
    return this.events<DebugProtocol.OutputEvent>('output')
      .filter(({ body }) => category === undefined || body.category === category)
      .map(({ body }) => body.output)
      .join('');
  }

  async outputMatching(pattern: RegExp): Promise<RegExpExecArray> {
    return this.until(() => pattern.exec(this.output()) ?? undefined);
  }

  /** The next stop, or undefined if debugging ends first. */
  async stoppedOrEnded(): Promise<Stopped | undefined> {
    const { event, body } = await this.event<DebugProtocol.StoppedEvent>('stopped', 'terminated');
    if (event === 'terminated') return undefined;
    this.threadId = body.threadId ?? this.threadId;
    return { ...body, threadId: this.threadId };
  }

  async stopped(): Promise<Stopped> {
    const stop = await this.stoppedOrEnded();
    if (!stop) throw new Error(`The program ended without stopping.\n${this.output().slice(-2000)}`);
    return stop;
  }

  /** Sends `continue`, `next`, `stepIn` or `stepOut`, and waits for the stop. */
  async resume(command = 'continue', args: object = {}): Promise<Stopped> {
    await this.request(command, { threadId: this.threadId, ...args });
    return this.stopped();
  }

  /** Continues, and returns the exit status. */
  async runToEnd(): Promise<number> {
    await this.request('continue', { threadId: this.threadId });
    return this.exitCode();
  }

  async exitCode(): Promise<number> {
    const stop = await this.stoppedOrEnded();
    if (stop) throw new Error(`The program stopped (${stop.reason}) at line ${(await this.top()).line}.`);
    return (await this.event<DebugProtocol.ExitedEvent>('exited')).body.exitCode;
  }

  async setBreakpoints(source: string, marks: Mark[]): Promise<DebugProtocol.Breakpoint[]> {
    const breakpoints = marks.map((mark) => {
      const { marker, ...options } = typeof mark === 'string' ? { marker: mark } : mark;
      return { line: lineOf(source, marker), ...options };
    });
    const args = { source: { path: programSource(source) }, breakpoints };
    return (await this.request<DebugProtocol.SetBreakpointsResponse>('setBreakpoints', args)).breakpoints;
  }

  async stack(levels = 50, threadId = this.threadId): Promise<DebugProtocol.StackFrame[]> {
    return (await this.request<DebugProtocol.StackTraceResponse>('stackTrace', { threadId, levels })).stackFrames;
  }

  async top(): Promise<DebugProtocol.StackFrame> {
    return (await this.stack(1))[0]!;
  }

  async variables(variablesReference: number, paging: object = {}): Promise<Variable[]> {
    const args = { variablesReference, ...paging };
    return (await this.request<DebugProtocol.VariablesResponse>('variables', args)).variables;
  }

  /** The Arguments and Locals of the frame at this depth, by name. */
  async locals(depth = 0): Promise<Record<string, Variable>> {
    const frameId = (await this.stack(depth + 1))[depth]!.id;
    const { scopes } = await this.request<DebugProtocol.ScopesResponse>('scopes', { frameId });
    const wanted = scopes.filter(({ name }) => name === 'Arguments' || name === 'Locals');
    const lists = await Promise.all(wanted.map((scope) => this.variables(scope.variablesReference)));
    return Object.fromEntries(lists.flat().map((variable) => [variable.name, variable]));
  }

  /** The result's text, in the frame at this depth. */
  async evaluate(expression: string, context = 'watch', depth = 0): Promise<string> {
    const frameId = (await this.stack(depth + 1))[depth]!.id;
    return (await this.request<DebugProtocol.EvaluateResponse>('evaluate', { expression, context, frameId })).result;
  }

  async close(): Promise<void> {
    openClients.delete(this);
    this.send('disconnect');
    this.adapter.stdin.end();
    await this.exited;
  }

  /** Waits until `find` gives something. It is asked again after each message. */
  async until<T>(find: () => T | undefined): Promise<T> {
    for (;;) {
      const found = find();
      if (found !== undefined) return found;
      if (this.hasExited) throw new Error(`The adapter exited.\n${this.errors}`);
      await new Promise<void>((resolve) => this.wakers.add(resolve));
    }
  }

  private wake(): void {
    for (const resolve of this.wakers) resolve();
    this.wakers.clear();
  }

  private write(message: object): number {
    const json = JSON.stringify({ seq: ++this.sequence, ...message });
    this.adapter.stdin.write(`Content-Length: ${Buffer.byteLength(json)}\r\n\r\n${json}`);
    return this.sequence;
  }

  private receive(chunk: Buffer): void {
    this.input = Buffer.concat([this.input, chunk]);
    for (;;) {
      const header = /^Content-Length: (\d+)\r\n\r\n/.exec(this.input.toString('latin1', 0, 40));
      const end = header ? header[0].length + Number(header[1]) : Infinity;
      if (!header || this.input.length < end) break;
      this.dispatch(JSON.parse(this.input.toString('utf8', header[0].length, end)) as DebugProtocol.ProtocolMessage);
      this.input = this.input.subarray(end);
    }
    this.wake();
  }

  private dispatch(message: DebugProtocol.ProtocolMessage): void {
    this.log.push(message);
    if (message.type === 'event') {
      this.unread.push(message as DebugProtocol.Event);
    } else if (message.type === 'response') {
      this.replies.set((message as DebugProtocol.Response).request_seq, message as DebugProtocol.Response);
    } else {
      const { seq, command, arguments: args } = message as DebugProtocol.RunInTerminalRequest;
      this.write({ type: 'response', request_seq: seq, command, success: true, body: this.runInTerminal?.(args) });
    }
  }
}
