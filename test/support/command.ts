// Runs the built `candor` command as a user would.
import { spawnSync, type SpawnSyncOptions } from 'node:child_process';
import { builtCommand } from './client';
import { compile, type Compiler } from './programs';

export function candor(args: string[], options: SpawnSyncOptions = {}) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [builtCommand(), ...args], {
    ...options,
    encoding: 'utf8',
  });
  return {
    status,
    stdout,
    stderr,
    get json() {
      if (!stdout) throw new Error(stderr);
      return JSON.parse(stdout);
    },
  };
}

/** The -O0 build and the optimized one. `flags` are for the second only, and `common` for both. */
export function bothBuilds(
  name: string,
  compiler: Compiler,
  flags: string[] = [],
  common: string[] = [],
): [string, string] {
  return [
    compile(name, { compiler, level: '-O0', flags: ['-w', ...common] }),
    compile(name, { compiler, flags: ['-w', ...flags, ...common] }),
  ];
}
