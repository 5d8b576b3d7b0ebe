// Writes a C program that is as large as is asked for in each of the ways that could make a debugger slow.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cacheDirectory } from '../../support/cache';

export interface Size {
  units: number;
  /** Of the interpreter's switch. Each has five statements, and 1,000 make code the size of CPython's loop. */
  cases: number;
  threads: number;
  depth: number;
  breakpoints: number;
}

const FUNCTIONS_PER_UNIT = 4;
const times = (count: number, make: (index: number) => string) =>
  Array.from({ length: count }, (_, index) => make(index)).join('\n');

const worker = (name: string, salt: number) => `long ${name}(const long *items, int count) {
  long total = ${salt};
  for (int i = 0; i < count; i++) {
    long scaled = items[i] * ${salt + 3};
    total += scaled ^ emit(total);
  }
  return emit(total); // @spare
}`;

const unit = (index: number) => `#include "shared.h"
${times(FUNCTIONS_PER_UNIT, (at) => worker(`work_${index}_${at}`, index + at))}\n`;

const instruction = (code: number, isLast: boolean) => `    case ${code}: {
      long left = stack[top & 15] + ${code * 7};
      long right = emit(left ^ total) * ${code + 2};${isLast ? ' // @stop' : ''}
      if (right & ${code + 1}) top++;
      stack[top & 15] = right - left;
      total += emit(right >> ${code % 9});
      break;
    }`;

const main = ({ cases, threads, depth, breakpoints }: Size) => `#include <pthread.h>
#include <unistd.h>
#include "shared.h"
volatile long last;
__attribute__((noipa)) long emit(long value) { return last = value; }
${times(breakpoints, (at) => worker(`spare_${at}`, at))}
__attribute__((noipa)) long interpret(int length) {
  long stack[16] = {1}, total = 0;
  for (int pc = 0, top = 0; pc < length; pc++) {
    switch (emit(pc) % ${cases}) {
${times(cases, (code) => instruction(code, code === cases - 1))}
    }
  }
  return total;
}
__attribute__((noipa)) long descend(int depth) {
  long below = depth > 0 ? descend(depth - 1) : interpret(${2 * cases});
  return emit(below) + depth;
}
static void *rest(void *unused) {
  for (;;) pause();
}
int main(void) {
  pthread_t thread;
  for (int i = 1; i < ${threads}; i++) pthread_create(&thread, 0, rest, 0);
  return descend(${depth}) == 1;
}\n`;

/** The breakpoints are one in the interpreter, and the rest in functions that never run. */
export function sizedProgram(size: Size): { program: string; source: string; lines: number[] } {
  const files: Record<string, string> = { 'shared.h': 'long emit(long value);\n', 'main.c': main(size) };
  for (let index = 1; index < size.units; index++) files[`unit${index}.c`] = unit(index);
  const digest = createHash('sha1').update(JSON.stringify(files)).digest('hex');
  const cwd = join(cacheDirectory('bench'), `sized-${digest.slice(0, 12)}`);
  const program = join(cwd, 'program');
  if (!existsSync(program)) {
    mkdirSync(cwd, { recursive: true });
    for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
    const sources = Object.keys(files).filter((name) => name.endsWith('.c'));
    execFileSync('gcc', ['-O2', '-g', '-pthread', ...sources, '-o', program], { cwd });
  }
  const marked = (marker: string) =>
    files['main.c']!.split('\n').flatMap((text, index) => (text.includes(marker) ? [index + 1] : []));
  return { program, source: join(cwd, 'main.c'), lines: [...marked('@stop'), ...marked('@spare').slice(1)] };
}
