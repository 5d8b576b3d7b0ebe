// Builds a corpus program, samples its lines, and takes the expected values from its -O0 build. All of it is cached.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { cacheDirectory } from '../support/cache';
import { compile, compilerCommand, scratchDirectory, type Compiler } from '../support/programs';
import type { Program } from './corpus';
import type { ExpectedNumber } from './numbers';

export const FRAMES_WITH_VALUES = 4;
const EXECUTIONS_RECORDED = 128;

export interface Place {
  file: string;
  line: number;
}

export interface ExpectedFrame {
  name: string | null;
  values: Record<string, ExpectedNumber>;
}

export interface Sample extends Place {
  /** The stack, newest frame first, at each of the line's first executions. */
  executions: ExpectedFrame[][];
}

const sha1 = (...parts: unknown[]) => createHash('sha1').update(parts.join('\0')).digest('hex');

export function build(program: Program, compiler: Compiler, level: string, ...flags: string[]): string {
  return compile(program.driver, { compiler, level, flags: ['-w', ...flags, '-lm'] });
}

/** Calls `answer(request)` of a Python file in this folder, inside gdb. */
function askGdb<Answer>(script: string, binary: string, request: object): Answer {
  const cwd = scratchDirectory();
  writeFileSync(join(cwd, 'request.json'), JSON.stringify(request));
  const call =
    'python import json, pathlib; pathlib.Path("answer.json").write_text(json.dumps(answer(json.load(open("request.json")))))';
  execFileSync('gdb', ['-nx', '-batch', '-x', join(__dirname, script), '-ex', call, binary], { cwd, stdio: 'pipe' });
  return JSON.parse(readFileSync(join(cwd, 'answer.json'), 'utf8'));
}

function remembered<Content>(name: string, compute: () => Content): Content {
  const path = join(cacheDirectory('bench'), `${name}.json`);
  if (existsSync(path)) return JSON.parse(readFileSync(path, 'utf8'));
  const content = compute();
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, JSON.stringify(content));
  return content;
}

/** A value that differs between two runs depends on an address or the time, so no debugger can be held to it. */
function commonTo(first: Sample[], second: Sample[]): Sample[] {
  return first.map((sample, s) => ({
    ...sample,
    executions: sample.executions.map((stack, e) =>
      stack.map(({ name, values }, f) => {
        const again = second[s]?.executions[e]?.[f]?.values;
        return {
          name,
          values: Object.fromEntries(Object.entries(values).filter(([key, value]) => again?.[key] === value)),
        };
      }),
    ),
  }));
}

export function recordedAt(program: Program, compiler: Compiler, places: Place[]): Sample[] {
  const binary = build(program, compiler, '-O0', '-ftrivial-auto-var-init=pattern');
  const request = { places, frames: FRAMES_WITH_VALUES, executions: EXECUTIONS_RECORDED };
  const record = () => askGdb<Sample[]>('record_values.py', binary, request);
  return commonTo(record(), record());
}

export function samplesOf(program: Program, compiler: Compiler, seed: number, count: number): Sample[] {
  const missing = program.files.find((file) => !existsSync(file));
  if (missing)
    throw new Error(`${missing} is missing. On Debian: sudo apt-get install libstb-dev libfmt-dev rapidjson-dev`);
  const scripts = ['sample_lines.py', 'record_values.py'].map((name) => join(__dirname, name));
  const inputs = [program.driver, ...program.files, ...scripts].map((path) => path + readFileSync(path, 'latin1'));
  const version = sha1(execFileSync(compilerCommand(compiler), ['--version']), ...inputs).slice(0, 12);
  const name = `${program.name}-${compiler}-${version}`;

  return remembered(`${name}-${seed}-${count}`, () => {
    const fit = remembered(name, () => askGdb<Place[]>('sample_lines.py', build(program, compiler, '-O0'), program));
    const lot = ({ file, line }: Place) => sha1(seed, basename(file), line);
    return recordedAt(program, compiler, fit.toSorted((a, b) => lot(a).localeCompare(lot(b), 'en')).slice(0, count));
  });
}
