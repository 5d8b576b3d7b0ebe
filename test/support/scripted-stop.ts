// A real gdb at a real stop of an -O0 program, with verdicts that the test dictates. gdb's own view of each local
// then differs from the verdict, so a value that leaks from that view is noticed.
import { Gdb } from '../../adapter/gdb/gdb';
import { compile, lineOf, programSource } from './programs';

export const ints = (...numbers) => new Uint8Array(new Int32Array(numbers).buffer);
export const longs = (...numbers) => new Uint8Array(new BigInt64Array(numbers).buffer);

const holding = (value) => (value instanceof Uint8Array ? { kind: 'bytes', bytes: value } : value);
export const current = (value) => ({ state: 'current', value: holding(value), evidence: [] });
export const recovered = (value) => ({
  state: 'recovered',
  method: 'captured',
  value: holding(value),
  evidence: [{ text: 'Saved at line 2.', line: 2 }],
});
export const flagged = (state, value) => ({ state, reason: 'line 1 moved', value: holding(value), evidence: [] });
export const lost = { state: 'nonresident', reason: 'overwritten at line 3', evidence: [] };

/** Each piece is [bitOffset, bitSize, verdict]. */
export const pieced = (bytes, ...pieces) => ({
  state: 'pieces',
  bytes,
  pieces: pieces.map(([bitOffset, bitSize, verdict]) => ({ bitOffset, bitSize, verdict })),
  evidence: [],
});

export class ScriptedStop {
  private constructor(
    readonly gdb: Gdb,
    private readonly pc: number,
  ) {}

  static async at(source: string, marker: string) {
    const gdb = await Gdb.start({ args: ['-nx', compile(source, { level: '-O0' })] });
    await gdb.mi('-break-insert', `${programSource(source)}:${lineOf(source, marker)}`);
    const stopped = new Promise((resolve) => gdb.on('exec', ({ name }) => name === 'stopped' && resolve(name)));
    await gdb.mi('-exec-run');
    await stopped;
    return new ScriptedStop(gdb, Number(await gdb.console('output/x $pc')));
  }

  async integer(expression: string) {
    return BigInt(await this.gdb.console(`output/x ${expression}`));
  }

  async inMemory(name: string) {
    return { kind: 'memory', address: await this.integer(`&${name}`) };
  }

  /** A stop whose frame has just these variables. */
  with(verdicts, disturbances = []) {
    const type = { kind: 'unknown', name: '', size: 0 };
    const variables = Object.keys(verdicts).map((name) => ({ name, type, location: { kind: 'none' } }));
    const scope = { instance: { owner: { unit: { globals: [] } } } };
    const entry = { kind: 'physical', machineFrame: {}, loaded: { bias: 0n }, address: this.pc, scope };
    const frame = { id: 1, thread: 1, level: 0, entry };
    const analyzer = {
      variables: async () => variables,
      verdict: async (_, { name }) => verdicts[name],
      disturbances: async () => disturbances,
    };
    const stop = {
      gdb: this.gdb,
      thread: 1,
      analyzer,
      machine: { moduleAt: () => undefined },
      frame: async () => frame,
      frames: async () => [frame],
      invalidate: () => undefined,
    };
    return { stop, frame };
  }
}
