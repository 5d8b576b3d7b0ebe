// Each way of getting Candor, tried outside the checkout. Those that clone it take the last commit.
import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { compile, lineOf, ROOT, scratchDirectory } from '../support/programs';

const RECOVERED_TOTAL = /\btotal\b.*\b110 \(recovered\)/;
const SOLVED_COUNTER = /^\$1 = 4$/m;
const BROKEN_DOWNLOAD = /ECONNRESET|ETIMEDOUT|EAI_AGAIN|EIDLETIMEOUT|ERR_SOCKET_TIMEOUT|code E5\d\d|npm error network/;
const MAX_ATTEMPTS = 4;

// An npm script passes its own settings and its checkout's commands down; a user's shell has neither.
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_(local_)?prefix)/.test(name)),
  ),
  PATH: process.env
    .PATH!.split(':')
    .filter((folder) => !folder.includes('node_modules'))
    .join(':'),
  npm_config_prefer_offline: 'true',
};

function run(cwd: string, command: string, ...args: string[]): string {
  for (let attempt = 1; ; attempt++) {
    try {
      return execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: 'pipe' });
    } catch (error) {
      if (attempt === MAX_ATTEMPTS || !BROKEN_DOWNLOAD.test(String(error))) throw error;
    }
  }
}

function inspectSample(...candor: [string, ...string[]]): string {
  const folder = scratchDirectory();
  for (const name of ['checkout.c', 'checkout.h']) cpSync(join(ROOT, 'extension/sample', name), join(folder, name));
  run(folder, 'gcc', '-O2', '-g', 'checkout.c', '-o', 'checkout');
  return run(folder, ...candor, 'inspect', '--break', 'checkout.c:11', '--', './checkout');
}

/** With gcc, only the solver can prove this counter. */
function inspectSolved(...candor: [string, ...string[]]): string {
  const program = compile('loops/solved.c', { level: '-O3' });
  const place = `solved.c:${lineOf('loops/solved.c', 'either')}`;
  const folder = scratchDirectory();
  run(folder, ...candor, 'repair', program, '-o', 'repaired');
  return run(
    folder,
    'gdb',
    '-nx',
    '-batch',
    '-ex',
    `break ${place}`,
    '-ex',
    'run',
    '-ex',
    'continue',
    '-ex',
    'print i',
    'repaired',
  );
}

/** Returns the path of the installed command. */
function npmInstall(what: string): string {
  const project = scratchDirectory();
  writeFileSync(join(project, 'package.json'), '{}');
  run(project, 'npm', 'install', what);
  return join(project, 'node_modules/.bin/candor');
}

describe('installing', function () {
  this.timeout(600_000);

  it('the packed tarball gives a candor that recovers a value', () => {
    const folder = scratchDirectory();
    const tarball = run(ROOT, 'npm', 'pack', '--silent', '--pack-destination', folder).trim();
    const candor = npmInstall(join(folder, tarball));
    assert.match(inspectSample(candor), RECOVERED_TOTAL);
    assert.match(inspectSolved(candor), SOLVED_COUNTER);
  });

  it('a git URL gives a candor that recovers a value', () => {
    assert.match(inspectSample(npmInstall(`git+${pathToFileURL(ROOT)}`)), RECOVERED_TOTAL);
  });

  describe('by npm start in a fresh clone', () => {
    const [clone, unpacked] = [scratchDirectory(), scratchDirectory()];
    const vsix = join(clone, 'candor-debug.vsix');
    let output: string;

    before(() => {
      run(clone, 'git', 'clone', '--quiet', ROOT, '.');
      output = run(clone, 'npm', 'start');
      run(unpacked, 'unzip', '-q', vsix);
    });

    it('shows a recovered value, says what to do next, and changes no tracked file', () => {
      assert.match(output, RECOVERED_TOTAL);
      assert.match(output, /code --install-extension candor-debug\.vsix/);
      assert.equal(run(clone, 'git', 'status', '--porcelain'), '');
    });

    it('leaves a .vsix under 20 MB that holds all that the adapter loads', () => {
      assert.ok(statSync(vsix).size < 20e6);
      assert.match(inspectSample(process.execPath, join(unpacked, 'extension/dist/candor.js')), RECOVERED_TOTAL);
      assert.match(inspectSolved(process.execPath, join(unpacked, 'extension/dist/candor.js')), SOLVED_COUNTER);
    });

    it('puts the licence of each dependency in the .vsix', () => {
      const notices = readFileSync(join(unpacked, 'extension/dist/THIRD-PARTY-NOTICES.txt'), 'utf8');
      for (const name of [
        '@lydell/node-pty',
        'gdb-mi-parser',
        'iced-x86',
        'tree-sitter-c',
        'tree-sitter-cpp',
        'web-tree-sitter',
        'z3-solver',
      ]) {
        assert.match(notices, new RegExp(`^${name} \\d`, 'm'));
      }
    });
  });

  it('without gdb or a compiler gives the command that installs them', () => {
    const tools = scratchDirectory();
    symlinkSync('/bin/false', join(tools, 'dnf'));
    const args = ['scripts/prerequisites.mjs', 'gdb', 'g++'];
    const { status, stderr } = spawnSync(process.execPath, args, { cwd: ROOT, env: { PATH: tools }, encoding: 'utf8' });
    assert.equal(status, 2);
    assert.match(stderr, /sudo dnf install gdb gcc-c\+\+$/m);
  });
});
