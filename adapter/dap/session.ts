// One client's debugging session: holds the engine, and routes requests to their families.
import type { DebugProtocol } from '@vscode/debugprotocol';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { BreakpointList, type Breakpoint } from '../debugger/breakpoints/breakpoint';
import type { Engine } from '../debugger/engine';
import { NotStoppedError, UserError } from '../debugger/errors';
import { killIfHung } from '../debugger/watchdog';
import { DATA_FAMILIES } from './families';
import type { RequestContext, RequestFamily, RequestHandler } from './family';
import { Presenter } from './presenter';
import { ProgramConsole } from './program-console';
import { breakpointRequests } from './requests/breakpoints';
import { dataBreakpointRequests } from './requests/data-breakpoints';
import { executionRequests } from './requests/execution';
import { lifecycleRequests } from './requests/lifecycle';
import { moduleRequests } from './requests/modules';
import { stackRequests } from './requests/stack';
import { Router } from './router';

const HANG_LIMIT_MS = 120_000;
const SESSION_FAMILIES = [
  lifecycleRequests,
  executionRequests,
  breakpointRequests,
  dataBreakpointRequests,
  stackRequests,
  moduleRequests,
];

export class Session {
  readonly router: Router;
  readonly breakpoints = new BreakpointList();
  /** Those whose ids the client has been given, so that events about them make sense to it. */
  readonly announcedBreakpoints = new WeakSet<Breakpoint>();
  readonly present = new Presenter(this);
  readonly console = new ProgramConsole(this);
  readonly capabilities: DebugProtocol.Capabilities;
  readonly disconnected: Promise<void>;
  markDisconnected: () => void = () => undefined;
  client: DebugProtocol.InitializeRequestArguments = { adapterID: 'candor' };
  /** Undefined before launch or attach. A restart replaces it. */
  engine: Engine | undefined;
  /** The client has asked for the end, so no new engine may start. */
  isEnding = false;
  private readonly handlers: ReadonlyMap<string, RequestHandler>;

  constructor(send: (message: DebugProtocol.ProtocolMessage) => void) {
    const families: RequestFamily[] = [...SESSION_FAMILIES.map((family) => family(this)), ...DATA_FAMILIES];
    this.handlers = new Map(families.flatMap(({ handlers }) => Object.entries(handlers)));
    this.capabilities = Object.assign(
      {},
      ...families.map(({ capabilities }) => capabilities),
    ) as DebugProtocol.Capabilities;
    this.disconnected = new Promise((resolve) => (this.markDisconnected = resolve));
    this.router = new Router(
      { serve: (request, signal) => this.serve(request, signal), onSlow: () => this.onSlow() },
      (message) => {
        send(message);
        const isOutput = 'event' in message && message.event === 'output';
        if (this.engine?.config.logging.traceResponse && !isOutput)
          this.print(`to editor: ${JSON.stringify(message)}\n`);
      },
    );
  }

  requireEngine(): Engine {
    if (!this.engine) throw new NotStoppedError('No program is being debugged. Send "launch" or "attach" first.');
    return this.engine;
  }

  print(output: string, category: 'console' | 'important' | 'stdout' = 'console'): void {
    if (output !== '') this.router.event('output', { category, output });
  }

  async close(): Promise<void> {
    this.isEnding = true;
    await this.engine?.end();
    await this.console.close();
    await nextTurn();
    this.router.failAll('Debugging has ended.');
  }

  private async serve(request: DebugProtocol.Request, signal: AbortSignal): Promise<object | void> {
    const { logging } = this.engine?.config ?? {};
    if (logging?.trace || logging?.traceResponse) this.print(`from editor: ${JSON.stringify(request)}\n`);
    const handler = this.handlers.get(request.command);
    if (!handler) throw new UserError(`Candor does not know the request ${JSON.stringify(request.command)}.`);
    const args: unknown = request.arguments ?? {};
    if (typeof args !== 'object') throw new UserError('The arguments of a request must be an object.');
    const run = async (): Promise<object | void> => handler(args as never, this.context(signal));
    if (request.command !== 'evaluate' || (args as DebugProtocol.EvaluateArguments).context === 'hover') return run();
    // Names such as errno are known only to debug files that the launch put off.
    return run().catch(async (error: unknown) => {
      const isAboutName =
        error instanceof Error && /^No (symbol|struct type)|unknown (return )?type/.test(error.message);
      if (isAboutName && (await this.engine?.loadAllDebugFiles())) return run();
      throw error;
    });
  }

  private context(signal: AbortSignal): RequestContext {
    return {
      client: this.client,
      signal,
      launchArguments: this.engine?.config.attributes ?? {},
      stop: () => this.requireEngine().stopped.stop,
      gdb: () => {
        const { debuggee, phase } = this.requireEngine();
        if (!debuggee || phase === 'starting') throw new NotStoppedError('The program has not started yet.');
        return debuggee.gdb;
      },
      source: (buildPath) => this.present.source(buildPath),
      sendEvent: (event, body) => this.router.event(event, body),
    };
  }

  private onSlow(): boolean {
    const { debuggee, config } = this.engine ?? {};
    // Through a pipe, or while it downloads, a busy gdb looks like an idle one.
    if (debuggee && !config?.gdb.pipe && !config?.debuginfod) void killIfHung(debuggee.gdb, HANG_LIMIT_MS);
    return this.client.supportsProgressReporting === true;
  }
}
