import { version } from '../../package.json';
import { exitWith, statusOf, type Command } from './command';

interface Subcommand {
  readonly summary: string;
  /** Lazy, so that one subcommand does not pay for loading another. */
  load(): Promise<Command>;
}

const SUBCOMMANDS = new Map<string, Subcommand>([
  ['dap', { summary: 'Run the debug adapter that editors talk to', load: async () => (await import('./dap.js')).dap }],
  [
    'inspect',
    {
      summary: 'Print the stack and variables at a line, beside what plain gdb shows',
      load: async () => (await import('./inspect.js')).inspect,
    },
  ],
  [
    'compare',
    {
      summary: 'Find the first place where two builds compute different values',
      load: async () => (await import('./compare.js')).compare,
    },
  ],
  [
    'calltree',
    {
      summary: "Print a run's calls in the source's terms, or how those of two builds differ",
      load: async () => (await import('./calltree.js')).calltree,
    },
  ],
  [
    'coverage',
    {
      summary: "Print how much of each variable's scope has a location",
      load: async () => (await import('./coverage.js')).coverage,
    },
  ],
  [
    'repair',
    {
      summary: 'Write a copy of a binary with better DWARF, for any debugger',
      load: async () => (await import('./repair.js')).repair,
    },
  ],
]);

function usage(): string {
  const rows = [...SUBCOMMANDS].map(([name, { summary }]) => `  ${name.padEnd(10)}${summary}\n`).join('');
  return `Candor debugs optimized C and C++.\n\nUsage: candor COMMAND [OPTIONS]\n\n${rows}\nEach command has --help.\n`;
}

async function main([name, ...args]: string[]): Promise<number> {
  if (name === '--help' || name === '-h' || name === '--version') {
    process.stdout.write(name === '--version' ? `${version}\n` : usage());
    return 0;
  }
  const subcommand = SUBCOMMANDS.get(name ?? '');
  if (!subcommand) {
    process.stderr.write(name === undefined ? usage() : `candor: "${name}" is not a command.\n\n${usage()}`);
    return 2;
  }
  return statusOf(name!, async () => (await subcommand.load())(args));
}

exitWith(main(process.argv.slice(2)));
