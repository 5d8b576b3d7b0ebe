// What plain gdb shows at every statement of a program, graded against the -O0 build.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchDirectory } from './programs';

export interface LineStop {
  /** The function and the line. */
  place: string;
  /** Null where gdb has no value. */
  values: Record<string, string | null>;
}

/** The first stops at each indented line that ends a statement. */
export function stopsAtEveryLine(binary: string, source: string, hits: number): LineStop[] {
  const cwd = scratchDirectory();
  const lines = readFileSync(source, 'utf8')
    .split('\n')
    .flatMap((text, index) => (/^\s+(?!for ).*;( *\/\/.*)?$/.test(text) ? [index + 1] : []));
  writeFileSync(join(cwd, 'request.json'), JSON.stringify({ source, lines, hits }));
  const script = join(__dirname, 'every_line.py');
  execFileSync('gdb', ['-nx', '-batch', '-iex', 'set debug-file-directory', '-x', script, binary], {
    cwd,
    stdio: 'pipe',
  });
  return JSON.parse(readFileSync(join(cwd, 'stops.json'), 'utf8'));
}

/** Each stop is paired with the later execution of its line that it agrees with best, since vector code skips some. */
export function graded(stops: LineStop[], reference: LineStop[]): { right: string[]; wrong: string[] } {
  const passed = new Map<string, number>();
  const grades = stops.flatMap(({ place, values }) => {
    const pairings = reference
      .filter((execution) => execution.place === place)
      .slice(passed.get(place))
      .map((execution) =>
        Object.entries(execution.values)
          .filter(([name, expected]) => values[name] && expected !== null && expected !== 'unassigned')
          .map(([name, expected]) => ({
            isRight: values[name] === expected,
            text: `${place} ${name}=${values[name]}`,
          })),
      );
    const faults = pairings.map((pairing) => pairing.filter(({ isRight }) => !isRight).length);
    const best = faults.indexOf(Math.min(...faults));
    passed.set(place, (passed.get(place) ?? 0) + best + 1);
    return pairings[best] ?? [];
  });
  const texts = (wanted: boolean) => grades.filter(({ isRight }) => isRight === wanted).map(({ text }) => text);
  return { right: texts(true), wrong: texts(false) };
}
