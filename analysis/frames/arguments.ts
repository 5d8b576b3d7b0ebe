// The values that a call passed, from the compiler's description of the call site or else from its code.
import type { CallArgument } from '../dwarf/model';
import { type LocationContext, readValue } from '../dwarf/read-location';
import { countLeading } from '../elf/search';
import type { Instruction } from '../x86/instruction';
import { replayArgument } from './replayed-arguments';
import { callSiteOf, type Transfer } from './routine';

export type ArgumentKey =
  /** With `memory`, what the register pointed to. */
  | { readonly kind: 'register' | 'memory'; readonly register: number }
  | { readonly kind: 'parameter'; readonly originId: number };

function matches({ location, parameterOriginId }: CallArgument, key: ArgumentKey): boolean {
  if (key.kind === 'parameter') return parameterOriginId === key.originId;
  return location?.shape.kind === 'register' && location.shape.register === key.register;
}

/** Among the instructions that lead straight to the call. */
function lastWriteOf(
  register: number,
  { from: { instructions }, instruction: call }: Transfer,
): Instruction | undefined {
  for (let index = countLeading(instructions, ({ address }) => address < call.address) - 1; index >= 0; index--) {
    const instruction = instructions[index];
    if (instruction?.flow !== 'next') break;
    if (instruction.writes.includes(register)) return instruction;
  }
  return undefined;
}

/** clang describes `mov %ebx,%edi` as passing all of rbx, though the move clears the upper half. */
function clearsUpperHalf({ operands: [destination] }: Instruction, register: number): boolean {
  return destination?.kind === 'register' && destination.register === register && destination.size === 4;
}

/** clang describes `subsd 8(%rsp),%xmm0` as passing what it subtracts. */
function computesFromMemory({ loads, mnemonic }: Instruction): boolean {
  return loads && !/^(v?mov|pop)/.test(mnemonic);
}

/** `context` is that of the function that made the call. */
export async function readArgument(
  call: Transfer,
  key: ArgumentKey,
  context: LocationContext,
): Promise<Uint8Array | undefined> {
  const argument = callSiteOf(call)?.arguments.find((each) => matches(each, key));
  const expression = key.kind === 'memory' ? argument?.dataValue : argument?.value;
  const value = expression && (await readValue(expression, context));
  if (key.kind !== 'register') return value;
  const write = value && expression.unit.compiler !== 'gcc' ? lastWriteOf(key.register, call) : undefined;
  if (!value || (write && computesFromMemory(write))) return replayArgument(call, key.register, context);
  return write && clearsUpperHalf(write, key.register) ? Uint8Array.from(value).fill(0, 4) : value;
}
