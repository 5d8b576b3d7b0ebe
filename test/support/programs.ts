// Compiles the programs in test/programs, and finds the comments that mark their stops.
import { execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, renameSync, rmSync, statSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';

export const ROOT = resolve(__dirname, '../..');
const CACHE = join(tmpdir(), `candor-tests-${userInfo().uid}`);

export type Compiler = 'gcc' | 'clang';

export interface BuildOptions {
  compiler?: Compiler;
  /** Such as `-O0`; `-O2` unless given. */
  level?: string;
  /** Come after the sources, so they may name libraries. `-g` is always passed first. */
  flags?: string[];
}

export function hasCommand(name: string): boolean {
  return spawnSync(name, ['--version']).error === undefined;
}

let clangName: string | null | undefined;

function findClang(): string | null {
  if (clangName === undefined) clangName = ['clang-19', 'clang'].find(hasCommand) ?? null;
  return clangName;
}

/** Skips the test or suite where a tool is absent, except in CI, where that is a failure. */
export function requireTool(context: Mocha.Context, name: string): void {
  if (name === 'clang' ? findClang() : hasCommand(name)) return;
  if (process.env.CI === 'true') throw new Error(`${name} is needed in CI`);
  context.skip();
}

/** The same for files that come from a package. */
export function requireFiles(context: Mocha.Context, paths: readonly string[]): void {
  const missing = paths.find((path) => !existsSync(path));
  if (missing === undefined) return;
  if (process.env.CI === 'true') throw new Error(`${missing} is needed in CI`);
  context.skip();
}

/** One suite for gcc and one for clang. */
export function describeCompilers(title: string, body: (compiler: Compiler) => void): void {
  for (const compiler of ['gcc', 'clang'] as const) {
    describe(`${title} (${compiler})`, () => {
      before(function () {
        requireTool(this, compiler);
      });
      body(compiler);
    });
  }
}

export function compilerCommand(compiler: Compiler, isCpp = false): string {
  if (compiler === 'gcc') return isCpp ? 'g++' : 'gcc';
  return (findClang() ?? 'clang').replace('clang', isCpp ? 'clang++' : 'clang');
}

/** The absolute path of a file in test/programs. An absolute path is kept. */
export function programSource(name: string): string {
  return resolve(ROOT, 'test/programs', name);
}

function withLocalHeaders(path: string, seen = new Set<string>()): Set<string> {
  if (seen.has(path) || !existsSync(path)) return seen;
  seen.add(path);
  for (const [, header] of readFileSync(path, 'latin1').matchAll(/#include "([^"]+)"/g)) {
    withLocalHeaders(resolve(dirname(path), header!), seen);
  }
  return seen;
}

/** Returns the binary's path. Builds are cached by their inputs, so copy one before changing it. */
export function compile(names: string | string[], options: BuildOptions = {}): string {
  const { compiler = 'gcc', level = '-O2', flags = [] } = options;
  const sources = [names].flat().map(programSource);
  const isCpp = sources.some((source) => /\.(cc|cpp)$/.test(source));
  const command = compilerCommand(compiler, isCpp);
  const args = ['-g', level, ...sources, ...flags];
  const hash = createHash('sha256').update(JSON.stringify([command, args]));
  for (const file of sources.flatMap((source) => [...withLocalHeaders(source)])) {
    // Candor distrusts a source that is newer than its binary, so the date is an input too.
    hash.update(readFileSync(file)).update(String(statSync(file).mtimeMs));
  }
  const binary = join(CACHE, hash.digest('hex').slice(0, 16), basename(sources[0]!).replace(/\.\w+$/, ''));
  if (!existsSync(binary)) {
    mkdirSync(dirname(binary), { recursive: true });
    execFileSync(command, [...args, '-o', `${binary}.${process.pid}`], { cwd: dirname(binary), stdio: 'pipe' });
    renameSync(`${binary}.${process.pid}`, binary);
  }
  return binary;
}

/** The line that has the comment `// @marker`, or `@marker` anywhere in a comment. */
export function lineOf(name: string, marker: string): number {
  const lines = readFileSync(programSource(name), 'latin1').split('\n');
  const pattern = new RegExp(`(//|/\\*).*@${marker}(?![\\w-])`);
  const matches = lines.flatMap((text, index) => (pattern.test(text) ? [index + 1] : []));
  if (matches.length !== 1) throw new Error(`${name} has ${matches.length} lines marked @${marker}`);
  return matches[0]!;
}

const scratchDirectories: string[] = [];
process.on('exit', () => scratchDirectories.forEach((path) => rmSync(path, { recursive: true, force: true })));

/** An empty directory that is removed when the tests end. */
export function scratchDirectory(): string {
  const path = realpathSync(mkdtempSync(join(tmpdir(), 'candor-')));
  scratchDirectories.push(path);
  return path;
}
