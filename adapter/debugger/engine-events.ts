import type { Breakpoint } from './breakpoints/breakpoint';
import type { LogMessage } from './breakpoints/trigger';
import type { ProgramModule } from './program/modules';
import type { Exit, StopCause } from './run/outcome';

export interface EngineEvents {
  process: [process: { pid: number; name: string; wasAttached: boolean; isLocal: boolean }];
  stopped: [cause: StopCause];
  /** A gdb command of the user's has set the program running. */
  continued: [thread: number];
  exited: [exit: Exit];
  /** The last event. It has an error when gdb was lost. */
  ended: [error: Error | undefined];
  /** What the program wrote to its terminal. */
  terminal: [bytes: Buffer];
  /** One line for the user. */
  notice: [message: string];
  logpoint: [message: LogMessage];
  /** From setup commands and `engineLogging`, with its own line breaks. */
  log: [text: string];
  thread: [id: number, change: 'started' | 'exited'];
  module: [module: ProgramModule, change: 'loaded' | 'unloaded'];
  breakpoint: [breakpoint: Breakpoint];
}
