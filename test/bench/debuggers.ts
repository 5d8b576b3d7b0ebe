import { join } from 'node:path';
import { builtCommand } from '../support/client';
import { hasCommand } from '../support/programs';

function lldbDap(): string {
  const name = ['lldb-dap-19', 'lldb-dap'].find(hasCommand);
  if (name) return name;
  throw new Error('lldb-dap is missing. Install it (on Debian: lldb-19), or pass --debuggers candor,gdb.');
}

/** Names and commands. */
export type Debuggers = readonly (readonly [string, string[]])[];

/** Each gives the command that speaks DAP on its standard input and output. */
export const DEBUGGERS = {
  candor: () => [process.execPath, builtCommand(), 'dap'],
  gdb: () => [process.execPath, join(__dirname, 'plain-gdb.mjs')],
  'lldb-dap': () => [lldbDap()],
};
