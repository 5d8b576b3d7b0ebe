// The stack of a stopped thread, as it would be without taps.
import { inlineChain, positionAt } from '../../../analysis/frames/inline-chain';
import { ID_BITS } from '../../../analysis/tracing/taps';
import type { Gdb } from '../../gdb/gdb';
import type { MappedModule } from './build';
import { RED_ZONE } from './tap-code';
import type { TracedProgram } from './traced-program';

const MAX_FRAMES = 64;
/** The recorder keeps fewer words than this on the stack. */
const RECORDER_WORDS = 12;

export interface StackFrame {
  readonly name: string;
  readonly file: string | null;
  readonly line: number | null;
}

export interface Loaded {
  readonly program: TracedProgram;
  readonly mapped: readonly MappedModule[];
}

/** Undefined in the recorder. */
function originalAddress({ program, mapped }: Loaded, pc: number): number | undefined {
  const position = program.images.findIndex((image, at) => image.holds(pc - mapped[at]!.bias));
  if (position < 0) return pc;
  const original = program.images[position]!.originalOf(pc - mapped[position]!.bias);
  return original === undefined ? undefined : original + mapped[position]!.bias;
}

export async function isInRecorder(gdb: Gdb, thread: number, loaded: Loaded): Promise<boolean> {
  const { pc } = await gdb.python<{ pc: number }>('stop_registers', {}, { thread });
  return originalAddress(loaded, pc) === undefined;
}

/** `isSudden` says that the thread was interrupted, and so may be half-way through pushing a record. */
export async function stackOf(gdb: Gdb, thread: number, loaded: Loaded, isSudden: boolean): Promise<StackFrame[]> {
  const originalOf = (pc: number): number | undefined => originalAddress(loaded, pc);
  const own = await gdb.python<{ pc: number; sp: number }>('stop_registers', {}, { thread });
  let [pc, sp] = [originalOf(own.pc), own.sp];
  const limit = isSudden && pc !== undefined && pc !== own.pc ? 1 : MAX_FRAMES;
  if (pc === undefined) {
    // Above the tap's return address is its record.
    const words = await gdb
      .python<number[]>('stack_words', { address: sp, count: RECORDER_WORDS }, { thread })
      .catch(() => []);
    const at = words.findIndex((word) => originalOf(word) !== word);
    pc = at < 0 ? undefined : originalOf(words[at]!);
    sp += 8 * (at + 2 + ((words[at + 1] ?? 0) >>> ID_BITS)) + RED_ZONE;
  }
  const addresses =
    pc === undefined ? [] : await gdb.python<number[]>('stack_addresses', { pc, sp, limit }, { thread });
  return describeStack(addresses, loaded.mapped);
}

/** Newest first, with inlined calls, and without the frames of code that has no debug information. */
function describeStack(addresses: readonly number[], mapped: readonly MappedModule[]): StackFrame[] {
  return addresses.flatMap((pc, depth) =>
    mapped.flatMap(({ module, bias }) => {
      const address = pc - bias - (depth > 0 ? 1 : 0);
      const debug = module.functionAt(address);
      return (debug ? inlineChain(debug.scopeAt(address), positionAt(debug, address)) : []).map(
        ({ scope, position }) => ({
          name: scope.instance.qualifiedName,
          file: position?.file.path ?? null,
          line: position?.line ?? null,
        }),
      );
    }),
  );
}
