// Finds where a step into a call should stop.
import type { Point } from '../../../analysis/points/point';
import { runtimeAddress, type CodeAddress } from '../program/modules';
import type { Program } from '../program/program';

const RETPOLINE = /^(__x86_indirect_thunk|__llvm_retpoline)/;
const THIS_ADJUSTER = /^_ZT[hvc]/;
const [NEAR_JUMP, SHORT_JUMP] = [0xe9, 0xeb];
const LARGEST_THUNK_BYTES = 32;

/** Code that only adjusts `this` or hardens an indirect jump, and goes on to the real function. */
export function isThunk({ modules }: Program, pc: bigint): boolean {
  const code = modules.codeAt(pc);
  const symbol = code?.loaded.module.symbolAt(code.address);
  if (!symbol || !THIS_ADJUSTER.test(symbol.name)) return RETPOLINE.test(symbol?.name ?? '');
  // Compilers often put a copy of the function into the thunk instead.
  const ending = code?.loaded.module.bytesAt(symbol.address + symbol.size - 5, 5);
  return symbol.size <= LARGEST_THUNK_BYTES && (ending?.[0] === NEAR_JUMP || ending?.[3] === SHORT_JUMP);
}

/** The first statements of the function entered at `pc`, with their run-time addresses. */
export async function entryPoints(program: Program, pc: bigint): Promise<Map<Point, bigint>> {
  const entries = new Map<Point, bigint>();
  for (const { loaded, address } of definitions(program, pc)) {
    const callee = loaded.module.functionAt(address);
    for (const point of callee ? await program.analyzer.firstPoints(callee) : []) {
      entries.set(point, runtimeAddress(loaded, point.address));
    }
  }
  return entries;
}

/** A PLT entry may not be bound yet. Trapping every definition of its name spares following the dynamic linker. */
function definitions({ modules }: Program, pc: bigint): CodeAddress[] {
  const code = modules.codeAt(pc);
  if (!code) return [];
  const imported = code.loaded.module.importAt(code.address);
  if (imported === undefined) return [code];
  return modules.all.flatMap(({ loaded, isRuntime }) => {
    const address = isRuntime ? undefined : loaded?.module.symbolNamed(imported)?.address;
    return loaded && address ? [{ loaded, address }] : [];
  });
}
