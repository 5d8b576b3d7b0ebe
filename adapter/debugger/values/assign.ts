// Changes a value, but only where the program will go on to use the new one.
import { toUnsigned } from '../../../analysis/dwarf/bytes';
import type { Assignability } from '../../../analysis/analyzer-interface';
import type { Variable } from '../../../analysis/dwarf/model';
import { registerName, registerSize } from '../../../analysis/x86/registers';
import { hex } from '../../gdb/values';
import { UserError } from '../errors';
import type { Stop } from '../stop';
import { contentStanding, operandOf } from './access';
import { addressOf, type Datum } from './datum';
import { noteEdit } from './edits';
import { FrameValues } from './frame-values';
import { isAbsent, isFlagged, type Standing } from './standing';

type Home = Extract<Assignability, { homes: unknown }>['homes'][number];

/** New bits for some place within an object. */
interface Patch {
  readonly bitOffset: number;
  readonly bitSize: number;
  readonly bits: bigint;
}

export function requireLive(stop: Stop): void {
  if (!stop.isLive) throw new UserError('A core file cannot be changed.');
}

export async function assign(frame: FrameValues, target: Datum, source: Datum): Promise<void> {
  const { value, standing } = await operandOf(frame, source);
  if (isFlagged(standing)) throw new UserError(`The new value is ${standing.state}: ${standing.reason}.`);
  if (target.dollarName) {
    await frame.gdb.apply([`${target.dollarName} = `, value], false);
    FrameValues.forget(frame.stop);
    return;
  }
  requireLive(frame.stop);
  if (isFlagged(target.standing)) throw doubtfulTarget(target.standing);
  const bits = toUnsigned(await frame.gdb.bytesToAssign(target.value, value));
  const { bitSize, bitShift = 0 } = target.value;
  if (target.origin) {
    await assignVariable(frame, target.origin.variable, { bitOffset: target.origin.bitOffset, bitSize, bits });
  } else {
    await patchMemory(frame.stop, await writableAddress(frame, target), { bitOffset: bitShift, bitSize, bits });
  }
  FrameValues.forget(frame.stop);
}

function doubtfulTarget({ state, reason }: Standing): UserError {
  return new UserError(`That cannot be changed here, because it is ${state}${reason ? `: ${reason}` : ''}.`);
}

async function writableAddress(frame: FrameValues, target: Datum): Promise<bigint> {
  const address = addressOf(target.value);
  const standing = contentStanding(target, await frame.memory());
  if (isFlagged(standing) || isAbsent(standing)) throw doubtfulTarget(standing);
  if (address === undefined) throw new UserError('That cannot be changed, because it is not stored anywhere.');
  return address;
}

async function assignVariable(frame: FrameValues, variable: Variable, patch: Patch): Promise<void> {
  const { stop, source } = frame;
  if (!source) throw new UserError('This frame has no variables to change.');
  const answer = await stop.analyzer.assignability(source, variable);
  if ('refusal' in answer) {
    throw new UserError(`${variable.name} cannot be changed here: ${answer.refusal.replace(/\.$/, '')}.`);
  }
  // Every home is checked before any is written.
  const writes = await Promise.all(answer.homes.map((home) => planWrite(frame, variable, home, patch)));
  for (const write of writes) await write();
  noteEdit(stop, source);
}

async function planWrite(
  frame: FrameValues,
  variable: Variable,
  home: Home,
  patch: Patch,
): Promise<() => Promise<void>> {
  const { stop, machineFrame } = frame;
  const unreachable = new UserError(`${variable.name} cannot be changed here: its place cannot be reached.`);
  if (home.kind === 'memory') return () => patchMemory(stop, home.address, patch);
  if (home.kind === 'stack') {
    const cfa = machineFrame?.cfa;
    if (cfa === undefined) throw unreachable;
    return () => patchMemory(stop, cfa + BigInt(home.offset), patch);
  }
  const old = await machineFrame?.register(home.register);
  if (!old || patch.bitOffset + patch.bitSize > 8 * registerSize(home.register)) throw unreachable;
  const name = `$${registerName(home.register)}`;
  const contents = patched(toUnsigned(old), patch);
  const assignments =
    registerSize(home.register) === 8
      ? [`${name} = ${hex(extended(variable, toUnsigned(old), contents))}`]
      : [0n, 1n].map((half) => `${name}.v2_int64[${half}] = ${hex(contents >> (64n * half))}`);
  return async () => {
    for (const assignment of assignments) await frame.gdb.apply([assignment], false);
  };
}

function patched(old: bigint, { bitOffset, bitSize, bits }: Patch): bigint {
  const mask = ((1n << BigInt(bitSize)) - 1n) << BigInt(bitOffset);
  return (old & ~mask) | ((bits << BigInt(bitOffset)) & mask);
}

/** Code may rely on a narrow integer being extended to the whole register. A negative old value shows how far. */
function extended({ type }: Variable, old: bigint, contents: bigint): bigint {
  if (type.kind !== 'integer') return contents;
  const width = 8 * type.size;
  if (!type.isSigned) return BigInt.asUintN(width, contents);
  const isUpperHalfClear = BigInt.asIntN(width, old) < 0n && old >> 32n === 0n;
  return BigInt.asUintN(isUpperHalfClear ? 32 : 64, BigInt.asIntN(width, contents));
}

async function patchMemory(stop: Stop, base: bigint, patch: Patch): Promise<void> {
  const skipped = Math.floor(patch.bitOffset / 8);
  const address = base + BigInt(skipped);
  const bitOffset = patch.bitOffset - 8 * skipped;
  const size = Math.ceil((bitOffset + patch.bitSize) / 8);
  const old = await stop.machine.readMemory(address, size);
  if (!old) throw new UserError(`Cannot access memory at address ${hex(address)}.`);
  const digits = patched(toUnsigned(old), { ...patch, bitOffset }).toString(16);
  const bytes = Buffer.from(digits.padStart(2 * size, '0'), 'hex').reverse();
  await stop.gdb.mi('-data-write-memory-bytes', hex(address), bytes.toString('hex'));
}
