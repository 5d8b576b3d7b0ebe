// The values that a call passed, from the compiler's description of the call site or else from its code.
import type { CallArgument } from '../dwarf/model';
import { type LocationContext, readValue } from '../dwarf/read-location';
import { countLeading } from '../elf/search';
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

/** clang describes `mov %ebx,%edi` as passing all of rbx, though the move clears the upper half. */
function clearsUpperHalf({ from: { instructions }, instruction: call }: Transfer, register: number): boolean {
  for (let index = countLeading(instructions, ({ address }) => address < call.address) - 1; index >= 0; index--) {
    const instruction = instructions[index];
    if (instruction?.flow !== 'next') break;
    if (!instruction.writes.includes(register)) continue;
    const [destination] = instruction.operands;
    return destination?.kind === 'register' && destination.register === register && destination.size === 4;
  }
  return false;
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
  if (!value) return replayArgument(call, key.register, context);
  const isTooWide = expression.unit.compiler !== 'gcc' && clearsUpperHalf(call, key.register);
  return isTooWide ? Uint8Array.from(value).fill(0, 4) : value;
}
