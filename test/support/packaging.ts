// The ways in which real builds package a program and its debug information.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { compilerCommand, hasCommand, programSource, scratchDirectory } from './programs';

const DWP = hasCommand('llvm-dwp-19') ? 'llvm-dwp-19' : 'llvm-dwp';

function packed(tool) {
  return (run, directory) => {
    const parts = readdirSync(directory).filter((name) => name.endsWith('.dwo'));
    run(tool, ...parts, '-o', 'program.dwp');
    for (const part of parts) rmSync(join(directory, part));
  };
}

function detach(run, directory) {
  run('objcopy', '--only-keep-debug', 'program', 'program.debug');
  run('objcopy', '--strip-all', '--add-gnu-debuglink=program.debug', 'program');
  mkdirSync(join(directory, '.debug'));
  renameSync(join(directory, 'program.debug'), join(directory, '.debug/program.debug'));
}

function share(...flags) {
  return (run) => {
    run('cp', 'program', 'twin');
    run('dwz', ...flags, '-m', 'shared.debug', 'program', 'twin');
  };
}

/** `tool` is needed besides the compiler; `only` names the one compiler that supports it. */
export const PACKAGINGS = {
  'link-time optimization': { flags: ['-flto'], only: 'gcc' },
  'split DWARF 5': { flags: ['-gsplit-dwarf'] },
  'split DWARF 4': { flags: ['-gsplit-dwarf', '-gdwarf-4'] },
  'a DWARF 5 package': { flags: ['-gsplit-dwarf'], finish: packed(DWP), tool: DWP, only: 'clang' },
  'a DWARF 4 package': {
    flags: ['-gsplit-dwarf', '-gdwarf-4', '-fdebug-types-section'],
    finish: packed('dwp'),
    tool: 'dwp',
  },
  'DWARF 5 type units': { flags: ['-fdebug-types-section'] },
  'DWARF 4 type units': { flags: ['-fdebug-types-section', '-gdwarf-4'] },
  '64-bit DWARF': { flags: ['-gdwarf64'] },
  'a dwz file': { flags: [], finish: share(), tool: 'dwz', only: 'gcc' },
  'a standard supplementary file': { flags: [], finish: share('--dwarf-5'), tool: 'dwz', only: 'gcc' },
  'a debug link': { flags: ['-Wl,--build-id=none'], finish: detach },
  'zlib sections': { flags: ['-gz'] },
  'GNU zlib sections': { flags: ['-Wl,--compress-debug-sections=zlib-gnu'], only: 'gcc' },
  'zstd sections': { flags: ['-Wl,--compress-debug-sections=zstd'], only: 'gcc' },
  'a static link': { flags: ['-static'], only: 'gcc' },
  'a fixed address': { flags: ['-no-pie', '-fno-pie'] },
  'discarded sections': { flags: ['-ffunction-sections', '-Wl,--gc-sections'] },
};

export function buildPackaged(sources, compiler, { flags, finish }) {
  const directory = scratchDirectory();
  const run = (command, ...args) => execFileSync(command, args, { cwd: directory, stdio: 'pipe' });
  run(compilerCommand(compiler), '-g', '-O2', ...sources.map(programSource), ...flags, '-o', 'program');
  finish?.(run, directory);
  return join(directory, 'program');
}
