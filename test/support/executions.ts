// Every execution of some lines: at -O0 under plain gdb, and as Candor shows them where iterations run together.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { Client } from './client';
import { compile, programSource } from './programs';
import { claimed, type Shown } from './recording';

export type Values = Record<string, string>;

export interface Pass {
  /** The values that are shown with no warning. */
  values: Values;
  /** How many iterations Candor says run together. */
  inFlight: number;
  shown: Shown;
}

/** A pointer goes by its symbol, since addresses differ between builds. Other text than that and numbers is left out. */
function comparable(entries: [string, string | undefined][]): Values {
  return Object.fromEntries(
    entries.flatMap(([name, text]) => {
      const [, pointer, number] = /^(?:0x[\da-f]+ (<[\w+]+>)|(-?[\d.]+)( |$))/.exec(text ?? '') ?? [];
      return (pointer ?? number) ? [[name, pointer ?? number]] : [];
    }),
  );
}

export function referenceExecutions(source: string, lines: number[]): Record<number, Values[]> {
  const env = { ...process.env, EXECUTIONS: JSON.stringify({ file: programSource(source), lines }) };
  const args = ['-nx', '-batch', '-x', join(__dirname, 'executions.py'), compile(source, { level: '-O0' })];
  const output = execFileSync('gdb', args, { env, encoding: 'utf8', stdio: 'pipe', maxBuffer: 2 ** 28 });
  const found: Record<number, Values[]> = JSON.parse(/^executions:(.*)$/m.exec(output)![1]);
  return Object.fromEntries(
    lines.map((line) => [line, found[line].map((values) => comparable(Object.entries(values)))]),
  );
}

export async function recordPasses(program: string, source: string, lines: number[], launch = {}) {
  const passes: Record<number, Pass[]> = Object.fromEntries(lines.map((line) => [line, []]));
  const client = new Client();
  const breakpoints = lines.map((line) => ({ line }));
  await client.start({ program, ...launch }, () =>
    client.request('setBreakpoints', { source: { path: programSource(source) }, breakpoints }),
  );
  for (let stopped = await client.stoppedOrEnded(); stopped; stopped = await client.stoppedOrEnded()) {
    const [{ line }, shown] = [await client.top(), await client.locals()];
    const values = comparable(Object.entries(shown).map(([name, value]) => [name, claimed(value)]));
    const inFlight = Number(/(\d+) iterations/.exec(`${stopped.text} ${stopped.description}`)?.[1] ?? 1);
    passes[line]?.push({ values, inFlight, shown });
    await client.request('continue', { threadId: client.threadId });
  }
  await client.close();
  return passes;
}

/** The execution that each pass shows: the first after the previous pass's that has all its values, else -1. */
export function executionsShown(passes: Pass[], reference: Values[]): number[] {
  let next = 0;
  return passes.map(({ values }) => {
    const fits = (execution: Values, at: number) =>
      at >= next && Object.entries(values).every(([name, value]) => (execution[name] ?? value) === value);
    const found = reference.findIndex(fits);
    next = Math.max(next, found + 1);
    return found;
  });
}
