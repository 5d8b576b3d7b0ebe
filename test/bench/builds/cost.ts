// What a compared value and a traced call cost, beside a hit of a gdb breakpoint that does not stop.
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { builtCommand } from '../../support/client';
import { compile, type Compiler, lineOf, scratchDirectory } from '../../support/programs';

const SOURCE = join(__dirname, 'busy.c');
const GDB_HITS = 5000;
const ROUNDS = 200_000;
const TREE_DEPTH = 4;
const PRINT_PEAK = 'data:text/javascript,process.on("exit",()=>console.error(process.resourceUsage().maxRSS))';

const rounded = (number: number) => Number(number.toPrecision(3));

export function costs(compilers: Compiler[]) {
  const report = join(scratchDirectory(), 'nanoseconds');
  const argumentsFor = (rounds: number, depth: number) => [report, String(rounds), String(depth)];
  const reported = () => Number(readFileSync(report, 'utf8'));
  const candor = (args: string[], rounds: number, depth: number) => {
    const start = performance.now();
    const command = ['--import', PRINT_PEAK, builtCommand(), ...args, '--json', '--', ...argumentsFor(rounds, depth)];
    const { stdout, stderr, status } = spawnSync(process.execPath, command, { encoding: 'utf8', maxBuffer: 2 ** 30 });
    if (status !== 0) throw new Error(`candor ${args[0]} failed: ${stderr}${stdout}`);
    return { result: JSON.parse(stdout), ns: 1e6 * (performance.now() - start), peakMb: Number(stderr) / 1024 };
  };
  const rows: Record<string, object> = {};
  for (const compiler of compilers) {
    console.error(`Timing compare and calltree on code built by ${compiler}`);
    const [reference, optimized] = ['-O0', '-O2'].map((level) => compile(SOURCE, { compiler, level })) as [
      string,
      string,
    ];
    const commands = [`break busy.c:${lineOf(SOURCE, 'hot')}`, `ignore 1 ${GDB_HITS}`, 'run'].flatMap((line) => [
      '-ex',
      line,
    ]);
    execFileSync('gdb', ['-nx', '-batch', ...commands, '--args', optimized, ...argumentsFor(GDB_HITS, 0)], {
      stdio: 'ignore',
    });
    const hitNs = reported() / GDB_HITS;

    // The whole command's time: all its runs, and the comparing.
    const [short, long] = [ROUNDS, 10 * ROUNDS].map((rounds) =>
      candor(['compare', reference, optimized, '--all'], rounds, 0),
    );
    const valueNs = long!.ns / long!.result.compared;
    rows[`${compiler} compare --all`] = {
      count: long!.result.compared,
      ns: rounded(valueNs),
      gdbHitNs: rounded(hitNs),
      'hit / ours': rounded(hitNs / valueNs),
      peakMb: Math.round(long!.peakMb),
      'peak / at a tenth': rounded(long!.peakMb / short!.peakMb),
    };

    execFileSync(optimized, argumentsFor(4 * ROUNDS, TREE_DEPTH));
    const nativeNs = reported();
    const tree = candor(['calltree', optimized, '--depth', '1'], 4 * ROUNDS, TREE_DEPTH);
    const { calls } = tree.result.threads[0];
    rows[`${compiler} calltree`] = {
      count: calls,
      ns: rounded(tree.ns / calls),
      gdbHitNs: rounded(hitNs),
      'hit / ours': rounded((hitNs * calls) / tree.ns),
      peakMb: Math.round(tree.peakMb),
      '/ native': rounded(tree.ns / nativeNs),
    };
  }
  return rows;
}
