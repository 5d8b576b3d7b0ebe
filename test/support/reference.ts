// Expected values: what plain gdb shows in the same program built at -O0.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { compile, lineOf, programSource, scratchDirectory, type BuildOptions } from './programs';

export interface ReferenceStop {
  /** Function names, newest first. */
  stack: string[];
  /** The newest frame's parameters and locals, or the expressions asked for, as gdb prints them. */
  values: Record<string, string>;
}

export interface ReferenceOptions extends Omit<BuildOptions, 'level'> {
  args?: string[];
  expressions?: string[];
  /** 20 unless given. */
  maxStops?: number;
}

/** Every stop at the line marked `@marker`, in order. */
export function referenceStops(name: string, marker: string, options: ReferenceOptions = {}): ReferenceStop[] {
  const directory = scratchDirectory();
  const request = {
    file: programSource(name),
    line: lineOf(name, marker),
    expressions: options.expressions ?? null,
    maxStops: options.maxStops ?? 20,
  };
  writeFileSync(join(directory, 'request.json'), JSON.stringify(request));
  const binary = compile(name, { ...options, level: '-O0' });
  const script = join(__dirname, 'reference.py');
  execFileSync('gdb', ['-nx', '-batch', '-x', script, '--args', binary, ...(options.args ?? [])], {
    cwd: directory,
    stdio: 'pipe',
  });
  return JSON.parse(readFileSync(join(directory, 'stops.json'), 'utf8')) as ReferenceStop[];
}
