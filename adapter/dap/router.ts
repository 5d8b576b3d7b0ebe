// Gives each request to its handler, and sends exactly one reply to each.
import { Event, Response } from '@vscode/debugadapter/lib/messages';
import { ProtocolServer } from '@vscode/debugadapter/lib/protocol';
import type { DebugProtocol } from '@vscode/debugprotocol';
import { messageOf, NotStoppedError, UserError } from '../debugger/errors';

export interface Routes {
  serve(request: DebugProtocol.Request, signal: AbortSignal): Promise<object | void>;
  /** Called when a request has taken long. Returns whether the client can show progress. */
  onSlow(): boolean;
}

/** These must work while another request is stuck. Launching overlaps with setting breakpoints. */
const UNQUEUED = new Set(['cancel', 'disconnect', 'terminate', 'launch', 'attach']);
/** Replying "cancelled" to one of these once it has begun would hide what it has done. */
const UNSTOPPABLE = /^(launch|attach|restart|disconnect|terminate|configurationDone|set[A-Z]\w+|writeMemory)$/;
/** Editors say nothing when these fail, unless told to. */
const SHOWN_ON_FAILURE = new Set(['continue', 'next', 'stepIn', 'stepOut', 'restart']);
const SLOW_MS = 1000;
const PROGRESS_TITLES: Readonly<Record<string, string>> = {
  launch: 'Starting the program',
  attach: 'Attaching',
  restart: 'Restarting',
  setBreakpoints: 'Placing breakpoints',
  stackTrace: 'Reading the stack',
  variables: 'Reading variables',
  evaluate: 'Evaluating',
};

interface Pending {
  readonly request: DebugProtocol.Request;
  readonly aborter: AbortController;
  hasBegun: boolean;
  progressId?: string;
}

/** Requests are served in order, and but for reads one at a time, so the program never moves under a handler that is reading it. */
export class Router extends ProtocolServer {
  private readonly pending = new Set<Pending>();
  private queue: Promise<unknown> = Promise.resolve();
  /** The queue without the reads at its end. */
  private beforeReads: Promise<unknown> | undefined;

  constructor(
    private readonly routes: Routes,
    send: (message: DebugProtocol.ProtocolMessage) => void,
  ) {
    super();
    this.onDidSendMessage((message) => send(message as DebugProtocol.ProtocolMessage));
  }

  event(name: string, body?: object): void {
    this.sendEvent(new Event(name, body));
  }

  /** Runs `work` when the requests before it have been served. */
  enqueue<Result>(work: () => Promise<Result>): Promise<Result> {
    this.beforeReads = undefined;
    const result = this.queue.then(work);
    this.queue = result.catch(() => undefined);
    return result;
  }

  cancel({ requestId, progressId }: DebugProtocol.CancelArguments): void {
    for (const entry of this.pending) {
      const isMeant = entry.request.seq === requestId || (progressId !== undefined && entry.progressId === progressId);
      if (!isMeant || (entry.hasBegun && UNSTOPPABLE.test(entry.request.command))) continue;
      entry.aborter.abort();
      this.reply(entry, { success: false, message: 'cancelled' });
    }
  }

  /** Before the adapter exits. */
  failAll(message: string): void {
    for (const entry of this.pending) this.reply(entry, { success: false, message });
  }

  protected override dispatchRequest(request: DebugProtocol.Request): void {
    const entry: Pending = { request, aborter: new AbortController(), hasBegun: false };
    this.pending.add(entry);
    if (UNQUEUED.has(request.command)) void this.serve(entry);
    else if (request.command === 'variables') this.serveAlongsideOtherReads(entry);
    else void this.enqueue(() => this.serve(entry));
  }

  /** Editors ask for several scopes at once, and these then share their exchanges with gdb. */
  private serveAlongsideOtherReads(entry: Pending): void {
    const served = (this.beforeReads ??= this.queue).then(() => this.serve(entry));
    this.queue = this.queue.then(() => served);
  }

  private async serve(entry: Pending): Promise<void> {
    if (!this.pending.has(entry)) return;
    entry.hasBegun = true;
    const timer = setTimeout(() => this.showProgress(entry), SLOW_MS);
    try {
      this.reply(entry, { body: await this.routes.serve(entry.request, entry.aborter.signal) });
    } catch (error) {
      const { command } = entry.request;
      const message =
        error instanceof TypeError
          ? `Cannot serve "${command}"; check its arguments. ${error.message}`
          : messageOf(error);
      const showUser =
        SHOWN_ON_FAILURE.has(command) && error instanceof UserError && !(error instanceof NotStoppedError);
      this.reply(entry, { success: false, message, body: { error: { id: 1, format: message, showUser } } });
    } finally {
      clearTimeout(timer);
    }
  }

  private showProgress(entry: Pending): void {
    const { seq, command } = entry.request;
    if (!this.routes.onSlow() || !this.pending.has(entry)) return;
    entry.progressId = `request ${seq}`;
    const title = PROGRESS_TITLES[command] ?? 'Working';
    this.event('progressStart', {
      progressId: entry.progressId,
      requestId: seq,
      title,
      cancellable: !UNSTOPPABLE.test(command),
    });
  }

  private reply(entry: Pending, fields: Partial<DebugProtocol.Response>): void {
    if (!this.pending.delete(entry)) return;
    this.sendResponse(Object.assign(new Response(entry.request), fields));
    if (entry.progressId) this.event('progressEnd', { progressId: entry.progressId });
  }
}
