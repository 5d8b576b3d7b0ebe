#!/usr/bin/env node
// The `candor` executable: sets V8 up for a quick start, then runs the bundle of main.ts.
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { compileCached } from './bytecode-cache';

/** Node's own bytecode for these is valid only until a flag changes. */
const BUILT_IN = [
  'child_process',
  'crypto',
  'fs/promises',
  'net',
  'os',
  'perf_hooks',
  'readline',
  'timers/promises',
  'tty',
  'zlib',
];
const LARGE_PACKAGES = ['iced-x86', 'web-tree-sitter'];

/** Most code runs for a few milliseconds, and optimizing it would cost more than all the rest of a launch. */
const FLAGS = [
  '--no-wasm-tier-up',
  '--no-wasm-dynamic-tiering',
  '--no-turbo-inlining',
  '--semi-space-growth-factor=16',
  // Otherwise garbage may reach three times the size of what is in use.
  '--heap-growing-percent=60',
  // Later versions have a cheap optimizer as well, and not this flag.
  ...(process.versions.v8.startsWith('11.3.') ? ['--interrupt-budget=300000'] : []),
];

const loaded = new Map<string, unknown>();

function load(filename: string): unknown {
  const ordinary = createRequire(filename);
  const requireQuickly = (name: string): unknown => {
    if (LARGE_PACKAGES.includes(name) && !loaded.has(name)) loaded.set(name, load(ordinary.resolve(name)));
    return loaded.get(name) ?? ordinary(name);
  };
  const module = { exports: {} };
  const run = compileCached(filename, join(__dirname, 'bytecode'));
  run(module.exports, Object.assign(requireQuickly, ordinary), module, filename, dirname(filename));
  return module.exports;
}

BUILT_IN.forEach(createRequire(__filename));
setFlagsFromString(FLAGS.join(' '));
// An editor waits for the adapter, which is two thirds of the whole.
load(join(__dirname, process.argv[2] === 'dap' ? 'adapter.js' : 'command.js'));
