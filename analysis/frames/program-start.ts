// glibc calls `main` through a pointer that it has since lost, and may have no debug information to say more.
import { toBytes, toUnsigned } from '../dwarf/bytes';
import type { Machine, MachineFrame } from '../machine';
import { placeOfFrame } from './targets';

const [RSI, RDI] = [4, 5];
const MAX_ARGUMENT_COUNT = 1n << 24n;

/** The address of `main`, if this is the frame from which the C library called it. */
export async function mainCalledBy(caller: MachineFrame): Promise<bigint | undefined> {
  const place = placeOfFrame(caller);
  const start = place?.loaded.module.symbolNamed('__libc_start_main');
  if (!place || !start) return undefined;
  const ownName = place.loaded.module.symbolAt(place.address)?.name;
  if (ownName !== undefined && ownName !== '__libc_start_call_main') return undefined;
  const [outer, outermost] = [await caller.caller(), await (await caller.caller())?.caller()];
  const [outerPlace, programPlace] = [outer && placeOfFrame(outer), outermost && placeOfFrame(outermost)];
  if (
    outerPlace?.loaded.module !== place.loaded.module ||
    outerPlace.address < start.address ||
    outerPlace.address >= start.address + start.size
  )
    return undefined;
  const main = programPlace?.loaded.module.symbolNamed('main');
  return programPlace && main && BigInt(main.address) + programPlace.loaded.bias;
}

/** `argc` or `argv`, from where the kernel left them. */
export async function argumentOfMain(machine: Machine, register: number): Promise<Uint8Array | undefined> {
  const loader = machine.modules().find(({ module }) => /\/ld-[^/]*\.so[^/]*$/.test(module.path));
  const symbol = loader?.module.symbolNamed('__libc_stack_end');
  if (!loader || !symbol || (register !== RDI && register !== RSI)) return undefined;
  const wordAt = async (address: bigint): Promise<bigint> =>
    toUnsigned((await machine.readMemory(address, 8)) ?? new Uint8Array());
  const stack = await wordAt(BigInt(symbol.address) + loader.bias);
  const count = await wordAt(stack);
  const isIntact = count > 0n && count < MAX_ARGUMENT_COUNT && (await wordAt(stack + 8n * (count + 1n))) === 0n;
  return isIntact ? toBytes(register === RDI ? count : stack + 8n, 8) : undefined;
}
