// Turns the engine's events into DAP's.
import type { DebugProtocol } from '@vscode/debugprotocol';
import { constants } from 'node:os';
import type { Engine } from '../debugger/engine';
import type { Exit, StopCause } from '../debugger/run/outcome';
import { listEarly } from './data/early-rows';
import { valueText } from './data/value-text';
import type { Session } from './session';

const BREAKPOINT_REASONS: Readonly<Record<string, string>> = {
  function: 'function breakpoint',
  instruction: 'instruction breakpoint',
  data: 'data breakpoint',
};

export function forwardEvents(engine: Engine, session: Session): void {
  const { router, present } = session;
  const { logging } = engine.config;
  engine
    .on('process', ({ pid, name, wasAttached, isLocal }) =>
      router.event('process', {
        name,
        systemProcessId: pid,
        isLocalProcess: isLocal,
        startMethod: wasAttached ? 'attach' : 'launch',
      }),
    )
    .on('stopped', (cause) => {
      if (cause.reason === 'exception' && logging.exceptions)
        session.print(`${cause.exception.id}: ${cause.exception.description}\n`);
      router.event('stopped', stoppedBody(cause));
      void listEarly(engine.stopped.stop);
    })
    .on('continued', (threadId) => router.event('continued', { threadId, allThreadsContinued: true }))
    .on('exited', (exit) => {
      if (exit.signal) session.print(`The program was ended by ${exit.signal.name} (${exit.signal.meaning}).\n`);
      router.event('exited', { exitCode: exitCodeOf(exit) });
    })
    .on('terminal', (bytes) => session.console.show(bytes))
    .on('notice', (message) => session.print(`${message}\n`))
    .on('log', (text) => session.print(text))
    .on('logpoint', (parts) =>
      session.print(`${parts.map((part) => (typeof part === 'string' ? part : valueText(part))).join('')}\n`),
    )
    .on('thread', (threadId, reason) => router.event('thread', { threadId, reason }))
    .on('module', (module, change) => {
      if (logging.moduleLoad) session.print(`${change === 'loaded' ? 'Loaded' : 'Unloaded'} ${module.path}\n`);
      router.event('module', { reason: change === 'loaded' ? 'new' : 'removed', module: present.module(module) });
    })
    .on('breakpoint', (breakpoint) => {
      if (session.announcedBreakpoints.has(breakpoint)) {
        router.event('breakpoint', { reason: 'changed', breakpoint: present.breakpoint(breakpoint) });
      }
    });
}

function stoppedBody(cause: StopCause): DebugProtocol.StoppedEvent['body'] {
  const body = { reason: cause.reason, threadId: cause.thread, allThreadsStopped: true, text: cause.text };
  if (cause.reason === 'exception')
    return { ...body, description: cause.exception.description, text: cause.exception.id };
  if (cause.reason !== 'breakpoint') return body;
  const reason = BREAKPOINT_REASONS[cause.breakpoints[0]?.request.kind ?? ''] ?? 'breakpoint';
  return { ...body, reason, hitBreakpointIds: cause.breakpoints.map(({ id }) => id) };
}

/** As a shell reports it. */
function exitCodeOf({ code, signal }: Exit): number {
  return signal ? 128 + ((constants.signals as Record<string, number | undefined>)[signal.name] ?? 0) : code;
}
