import type { DebugProtocol } from '@vscode/debugprotocol';
import type { Stop } from '../debugger/stop';
import type { Gdb } from '../gdb/gdb';

/** What a handler may use while it serves one request. */
export interface RequestContext {
  readonly client: DebugProtocol.InitializeRequestArguments;
  /** Aborted when the client cancels the request. The session has then already replied. */
  readonly signal: AbortSignal;
  /** Throws unless the program is stopped. */
  stop(): Stop;
  /** Throws before launch or attach. The program may be running. */
  gdb(): Gdb;
  /** The `variables` launch attribute and the rest, as checked. */
  readonly launchArguments: Readonly<Record<string, unknown>>;
  /** The editor's name for a file that the build knew by this path. */
  source(buildPath: string): DebugProtocol.Source;
  sendEvent(event: string, body?: object): void;
}

/**
 * Takes the request's arguments and gives the response's body; a throw becomes the error response.
 * `never` lets each handler declare its own argument type.
 */
export type RequestHandler = (args: never, context: RequestContext) => Promise<object | void> | object | void;

/** Requests that belong together. families.ts lists them all. */
export interface RequestFamily {
  readonly capabilities: DebugProtocol.Capabilities;
  readonly handlers: Readonly<Record<string, RequestHandler>>;
}
