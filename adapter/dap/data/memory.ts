import type { DebugProtocol } from '@vscode/debugprotocol';
import { UserError } from '../../debugger/errors';
import { disassemble as disassembleAt } from '../../debugger/values/disassembly';
import { bytesToPageEnd, readableBytes, writeBytes } from '../../debugger/values/memory';
import { hex } from '../../gdb/values';
import type { RequestContext, RequestFamily } from '../family';
import { announceChange, requireInteger, requireText } from './containers';

const MAX_BYTES = 16 * 1024 * 1024;
const MAX_INSTRUCTIONS = 10_000;

export const memoryFamily: RequestFamily = {
  capabilities: { supportsReadMemoryRequest: true, supportsWriteMemoryRequest: true, supportsDisassembleRequest: true },
  handlers: { readMemory, writeMemory, disassemble },
};

function addressOf({ memoryReference, offset = 0 }: { memoryReference: string; offset?: number }): bigint {
  if (!/^(0x[\da-f]{1,16}|\d{1,20})$/i.test(requireText(memoryReference, 'memoryReference'))) {
    throw new UserError(`"${memoryReference}" is not an address. Write one such as 0x401000.`);
  }
  const limit = Number.MAX_SAFE_INTEGER;
  return BigInt.asUintN(64, BigInt(memoryReference) + BigInt(requireInteger(offset, 'offset', -limit, limit)));
}

async function readMemory(args: DebugProtocol.ReadMemoryArguments, context: RequestContext): Promise<object> {
  const address = addressOf(args);
  const count = requireInteger(args.count, 'count', 0, MAX_BYTES);
  const bytes = await readableBytes(context.stop().machine, address, count);
  const unreadableBytes = Math.min(count - bytes.length, bytesToPageEnd(address + BigInt(bytes.length)));
  return { address: hex(address), data: Buffer.from(bytes).toString('base64'), unreadableBytes };
}

async function writeMemory(args: DebugProtocol.WriteMemoryArguments, context: RequestContext): Promise<object> {
  const stop = context.stop();
  const address = addressOf(args);
  const given = Buffer.from(requireText(args.data, 'data'), 'base64');
  const room = (await readableBytes(stop.machine, address, requireInteger(given.length, 'data', 0, MAX_BYTES))).length;
  if (room < given.length && !args.allowPartial) {
    throw new UserError(`Cannot access memory at address ${hex(address + BigInt(room))}. Nothing was written.`);
  }
  await writeBytes(stop, address, given.subarray(0, room));
  announceChange(context);
  return { bytesWritten: room };
}

async function disassemble(args: DebugProtocol.DisassembleArguments, context: RequestContext): Promise<object> {
  const skip = requireInteger(args.instructionOffset ?? 0, 'instructionOffset', -MAX_INSTRUCTIONS, MAX_INSTRUCTIONS);
  const count = requireInteger(args.instructionCount, 'instructionCount', 0, MAX_INSTRUCTIONS);
  const listed = await disassembleAt(context.stop(), addressOf(args), skip, count);
  const lineShift = context.client.linesStartAt1 === false ? 1 : 0;
  const instructions = listed.map(
    ({ address, bytes, text, symbol, position }): DebugProtocol.DisassembledInstruction => ({
      address: hex(address),
      instruction: text,
      instructionBytes: [...bytes].map((byte) => byte.toString(16).padStart(2, '0')).join(' '),
      symbol,
      location: position && context.source(position.file.path),
      line: position && position.line - lineShift,
      presentationHint: bytes.length > 0 ? 'normal' : 'invalid',
    }),
  );
  return { instructions };
}
