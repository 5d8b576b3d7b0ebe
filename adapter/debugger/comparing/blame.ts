// Finds the optimization that brings a difference about, by building the program again with other flags.
import { UserError } from '../errors';
import type { Builds } from '../tracing/build';
import type { Evidence } from './evidence';
import { Rebuilder, type Trial } from './rebuilder';
import type { Runs } from './runs';

export interface UndefinedBehaviour {
  readonly kind: string;
  readonly curedBy: string | null;
  readonly sanitizer: string | null;
}

export interface Blame {
  /** gcc: flags that together remove the difference, none of which can be spared. */
  readonly flags: readonly string[];
  /** clang: the first run of a pass after which the difference is there. */
  readonly pass: { readonly name: string; readonly on: string; readonly number: number } | null;
  readonly undefinedBehaviour: UndefinedBehaviour | null;
  /** Flags that define more of the language, and remove the difference. */
  readonly cures: readonly string[];
  readonly builds: number;
  readonly explanation: readonly string[];
}

const DEFINING_FLAGS: readonly (UndefinedBehaviour & { curedBy: string })[] = [
  { curedBy: '-fwrapv', kind: 'signed integer overflow', sanitizer: '-fsanitize=signed-integer-overflow' },
  {
    curedBy: '-fno-strict-aliasing',
    kind: 'a strict-aliasing violation',
    sanitizer: '-fsanitize=type (clang 20 or later)',
  },
  {
    curedBy: '-fno-delete-null-pointer-checks',
    kind: 'use of a null pointer',
    sanitizer: '-fsanitize=null,nonnull-attribute',
  },
  { curedBy: '-fno-strict-overflow', kind: 'pointer overflow', sanitizer: '-fsanitize=pointer-overflow' },
  {
    curedBy: '-fno-aggressive-loop-optimizations',
    kind: 'an index out of bounds in a loop',
    sanitizer: '-fsanitize=bounds,address',
  },
  {
    curedBy: '-fno-lifetime-dse',
    kind: 'use of an object outside its lifetime',
    sanitizer: '-fsanitize=memory (clang)',
  },
  { curedBy: '-fno-finite-loops', kind: 'an endless loop without side effects', sanitizer: null },
  {
    curedBy: '-ftrivial-auto-var-init=zero',
    kind: 'use of an uninitialized variable',
    sanitizer: '-fsanitize=memory (clang)',
  },
];
/** The narrowest first. */
const ARITHMETIC_FLAGS = [
  '-ffp-contract=off',
  '-fno-associative-math',
  '-fno-reciprocal-math',
  '-fno-finite-math-only',
  '-fno-fast-math',
];
const SANITIZING = '-fsanitize=undefined -fno-sanitize-recover=all';

export function checkBuildCommand(command: string): void {
  const missing = ['{flags}', '{output}'].find((place) => !command.includes(place));
  if (missing)
    throw new UserError(`The --blame command needs ${missing} in it, as in 'gcc -g -O2 {flags} main.c -o {output}'.`);
}

export async function blame(
  command: string,
  runs: Runs,
  builds: Builds,
  evidence: Evidence,
  tolerance: number | undefined,
): Promise<Blame> {
  const rebuilder = new Rebuilder(command, runs, builds, evidence, tolerance);
  const nothing = { flags: [], pass: null, undefinedBehaviour: null, cures: [] };
  const { verdict, log } = await rebuilder.attempt([]);
  if (verdict !== 'differs') {
    const cause =
      verdict === 'same'
        ? 'builds a program that does not show the difference. Give it the flags of the optimized build.'
        : `failed:\n${log.trim().slice(-2000)}`;
    return {
      ...nothing,
      builds: 1,
      explanation: [runs.supervision.mustStop ? 'Blame did not finish.' : `The --blame command ${cause}`],
    };
  }
  const isCured = async (flags: readonly string[]): Promise<boolean> =>
    (await rebuilder.attempt(flags)).verdict === 'same';
  const isClang = [...builds.optimized.executable.units()].some(({ compiler }) => compiler === 'clang');
  const defined = await findAsync(DEFINING_FLAGS, ({ curedBy }) => isCured([curedBy]));
  const arithmetic = defined ? undefined : await findAsync(ARITHMETIC_FLAGS, (flag) => isCured([flag]));
  const cures = [defined?.curedBy ?? arithmetic ?? []].flat();
  const pass = isClang ? await bisectPasses((flags) => rebuilder.attempt(flags)) : null;
  const flags = isClang ? [] : await fewestFlags(await rebuilder.optimizationFlags(), isCured);
  const explanation = [
    ...(pass
      ? [
          `The difference appears with clang's pass ${pass.name} on ${pass.on} (-mllvm -opt-bisect-limit=${pass.number}).`,
        ]
      : []),
    ...(flags.length > 0 ? [`The difference goes away with ${flags.join(' ')}.`] : []),
    ...(defined ? [explain(defined)] : []),
    ...(arithmetic ? [`${arithmetic} cures it: the build lets the compiler change floating-point arithmetic.`] : []),
  ];
  const sanitized = defined || arithmetic ? undefined : await rebuilder.sanitizerReport(SANITIZING);
  if (sanitized)
    explanation.push(`The program has undefined behaviour. Built with -fsanitize=undefined, it says: ${sanitized}`);
  if (runs.supervision.mustStop) explanation.push('Blame did not finish.');
  else if (explanation.length === 0) explanation.push('No flag or pass that can be turned off removes the difference.');
  const reported = sanitized
    ? { kind: sanitized.replace(/.*runtime error: /, ''), curedBy: null, sanitizer: '-fsanitize=undefined' }
    : null;
  return { flags, pass, undefinedBehaviour: defined ?? reported, cures, builds: rebuilder.count, explanation };
}

function explain({ curedBy, kind, sanitizer }: UndefinedBehaviour): string {
  const advice = sanitizer ? ` ${sanitizer} would confirm it.` : '';
  return `${curedBy} cures it, so the program probably has undefined behaviour: ${kind}.${advice}`;
}

async function findAsync<Item>(
  items: readonly Item[],
  test: (item: Item) => Promise<boolean>,
): Promise<Item | undefined> {
  for (const item of items) if (await test(item)) return item;
  return undefined;
}

/** Finds, by halving, the last flag that is needed; then the last of those before it; and so on. */
async function fewestFlags(
  all: readonly string[],
  isCured: (flags: readonly string[]) => Promise<boolean>,
): Promise<string[]> {
  if (all.length === 0 || !(await isCured(all))) return [];
  const needed: string[] = [];
  for (let enough = all.length; enough > 0 && (needed.length === 0 || !(await isCured(needed))); enough--) {
    for (let tooFew = 0; enough - tooFew > 1;) {
      const middle = (tooFew + enough) >> 1;
      if (await isCured([...all.slice(0, middle), ...needed])) enough = middle;
      else tooFew = middle;
    }
    needed.unshift(all[enough - 1]!);
  }
  return (await isCured(needed)) ? needed : [];
}

/** clang numbers the runs of its passes in each file, and skips those past a limit. */
async function bisectPasses(attempt: (flags: readonly string[]) => Promise<Trial>): Promise<Blame['pass']> {
  const limited = (limit: number): Promise<Trial> => attempt(['-mllvm', `-opt-bisect-limit=${limit}`]);
  const passesIn = ({ log }: Trial): RegExpExecArray[] => [
    ...log.matchAll(/^BISECT: running pass \((\d+)\) (.*?) on (.*)$/gm),
  ];
  let bad = await limited(2 ** 30);
  let [good, limit] = [0, passesIn(bad).reduce((most, [, number]) => Math.max(most, Number(number)), 0)];
  if (bad.verdict !== 'differs' || (await limited(0)).verdict !== 'same') return null;
  while (limit - good > 1) {
    const middle = (good + limit) >> 1;
    const trial = await limited(middle);
    if (trial.verdict === 'failed') return null;
    if (trial.verdict === 'same') good = middle;
    else [bad, limit] = [trial, middle];
  }
  const last = passesIn(bad).filter(([, number]) => Number(number) === limit);
  const joined = (group: number): string => [...new Set(last.map((match) => match[group]))].join(' or ');
  return last.length > 0 ? { name: joined(2), on: joined(3), number: limit } : null;
}
