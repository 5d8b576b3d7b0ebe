import type { DebugProtocol } from '@vscode/debugprotocol';
import { Engine } from '../../debugger/engine';
import { UserError } from '../../debugger/errors';
import type { RequestKind } from '../../debugger/launch/attributes';
import { parseConfig } from '../../debugger/launch/config';
import type { Attributes } from '../../debugger/launch/validation';
import { forwardEvents } from '../events';
import type { RequestFamily } from '../family';
import type { Session } from '../session';

export function lifecycleRequests(session: Session): RequestFamily {
  const { promise: configured, resolve: markConfigured } = deferred();
  let launch: { request: RequestKind; attributes: Attributes } | undefined;
  /** The engine whose end is the end of debugging. One that fails to start, or is being restarted, is not. */
  let running: Engine | undefined;
  let hasTerminated = false;

  function terminated(): void {
    if (!hasTerminated) session.router.event('terminated');
    hasTerminated = true;
  }

  async function start(engine: Engine): Promise<void> {
    if (session.isEnding) throw new UserError('Debugging has ended.');
    session.engine = engine;
    forwardEvents(engine, session);
    engine.on('ended', (error) => {
      if (error) session.print(`${error.message}\n`, 'important');
      if (running === engine) terminated();
    });
    if (engine.config.notice) session.print(`${engine.config.notice}\n`);
    try {
      await Promise.all([engine.start(), session.console.open(engine.config)]);
    } catch (error) {
      // After the reply, which says why.
      setImmediate(terminated);
      throw error;
    }
    session.console.fit();
    running = engine;
    if (engine.phase === 'ended') terminated();
  }

  async function begin(request: RequestKind, attributes: Attributes): Promise<void> {
    if (launch) throw new UserError('A program is already being debugged. Send "restart" to run it again.');
    const engine = new Engine(parseConfig(request, attributes), session.breakpoints);
    launch = { request, attributes };
    const started = start(engine);
    // Breakpoints are placed from the program's file while gdb starts.
    session.router.event('initialized');
    await started;
    void configured.then(() => session.router.enqueue(async () => engine.run()));
  }

  async function end(kills: boolean | undefined): Promise<void> {
    session.isEnding = true;
    await session.engine?.end(kills);
  }

  return {
    capabilities: {
      supportsConfigurationDoneRequest: true,
      supportsRestartRequest: true,
      supportsTerminateRequest: true,
      supportTerminateDebuggee: true,
      supportsCancelRequest: true,
    },
    handlers: {
      initialize(args: DebugProtocol.InitializeRequestArguments) {
        if (args.pathFormat === 'uri') throw new UserError('Candor takes paths, not URIs. Set "pathFormat" to "path".');
        if (!launch) session.client = args;
        return session.capabilities;
      },
      // Through the queue first, so that `initialize` has been served.
      launch: (args: Attributes) => session.router.enqueue(async () => undefined).then(() => begin('launch', args)),
      attach: (args: Attributes) => session.router.enqueue(async () => undefined).then(() => begin('attach', args)),
      configurationDone: () => markConfigured(),
      async restart(args: { arguments?: Attributes }) {
        const old = running;
        if (!launch || !old || hasTerminated) throw new UserError('No program is being debugged.');
        const attributes = args.arguments ?? launch.attributes;
        // A bad configuration is refused while the old program is still there.
        const engine = new Engine(parseConfig(launch.request, attributes), session.breakpoints);
        launch = { ...launch, attributes };
        running = undefined;
        if (old.phase === 'stopped') old.emit('continued', old.stopped.stop.thread);
        await old.end();
        old.debuggee?.modules.forgetAll();
        for (const { id } of session.breakpoints.restart()) {
          session.router.event('breakpoint', { reason: 'removed', breakpoint: { id, verified: false } });
        }
        await start(engine);
        engine.run();
      },
      async terminate() {
        running = undefined;
        await end(undefined);
        setImmediate(terminated);
      },
      async disconnect({ terminateDebuggee }: DebugProtocol.DisconnectArguments) {
        await end(typeof terminateDebuggee === 'boolean' ? terminateDebuggee : undefined);
        setImmediate(session.markDisconnected);
      },
      cancel: (args: DebugProtocol.CancelArguments) => session.router.cancel(args),
    },
  };
}

function deferred(): { promise: Promise<void>; resolve: () => void } {
  let resolve = (): void => undefined;
  const promise = new Promise<void>((resolvePromise) => (resolve = resolvePromise));
  return { promise, resolve };
}
