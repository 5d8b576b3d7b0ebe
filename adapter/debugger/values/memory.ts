import type { Machine } from '../../../analysis/machine';
import { hex } from '../../gdb/values';
import type { Stop } from '../stop';
import { requireLive } from './assign';
import { FrameValues } from './frame-values';

export const PAGE_SIZE = 4096;

/** The bytes up to the first page that cannot be read. */
export async function readableBytes(machine: Machine, address: bigint, length: number): Promise<Uint8Array> {
  if (length <= 0 || address < 0n || address >= 1n << 64n) return new Uint8Array();
  const all = await machine.readMemory(address, length);
  if (all?.length === length) return all;
  const pages: Uint8Array[] = [];
  for (let done = 0; done < length;) {
    const size = Math.min(length - done, bytesToPageEnd(address + BigInt(done)));
    const page = await machine.readMemory(address + BigInt(done), size);
    if (page?.length !== size) break;
    pages.push(page);
    done += size;
  }
  return Buffer.concat(pages);
}

export function bytesToPageEnd(address: bigint): number {
  return PAGE_SIZE - Number(BigInt.asUintN(64, address) % BigInt(PAGE_SIZE));
}

export async function writeBytes(stop: Stop, address: bigint, bytes: Uint8Array): Promise<void> {
  requireLive(stop);
  if (bytes.length === 0) return;
  try {
    await stop.gdb.mi('-data-write-memory-bytes', hex(address), Buffer.from(bytes).toString('hex'));
  } finally {
    FrameValues.forget(stop);
  }
}
