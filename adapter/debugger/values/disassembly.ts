// Decodes the program's own bytes, so neither breakpoints nor probes show.
import type * as Iced from 'iced-x86';
import type { SourcePosition } from '../../../analysis/dwarf/model';
import type { Machine } from '../../../analysis/machine';
import { loadIced } from '../../../analysis/x86/iced';
import { hex } from '../../gdb/values';
import type { Stop } from '../stop';
import { bytesToPageEnd, PAGE_SIZE, readableBytes } from './memory';

export interface Disassembled {
  readonly address: bigint;
  /** Empty where memory cannot be read. */
  readonly bytes: Uint8Array;
  readonly text: string;
  /** Set on a function's first instruction. */
  readonly symbol?: string;
  readonly position?: SourcePosition;
}

const LONGEST_INSTRUCTION = 15;

/** Exactly `count` instructions, starting `skip` instructions after `address`, or before it if negative. */
export async function disassemble(stop: Stop, address: bigint, skip: number, count: number): Promise<Disassembled[]> {
  const { value: flavor } = await stop.gdb.mi<{ value: string }>('-gdb-show', 'disassembly-flavor');
  const { Formatter, FormatterSyntax } = loadIced();
  const formatter = new Formatter(flavor === 'intel' ? FormatterSyntax.Intel : FormatterSyntax.Gas);
  Object.assign(formatter, { hexPrefix: '0x', hexSuffix: '', uppercaseHex: false, branchLeadingZeros: false });
  formatter.firstOperandCharIndex = 7;
  try {
    const listing = new Listing(stop.machine, formatter);
    const before = await listing.before(address, Math.max(0, -skip));
    const after = await listing.from(address, Math.max(0, skip + count));
    return [...before, ...after].slice(Math.max(0, skip)).slice(0, count);
  } finally {
    formatter.free();
  }
}

class Listing {
  constructor(
    private readonly machine: Machine,
    private readonly formatter: Iced.Formatter,
  ) {}

  async from(address: bigint, count: number): Promise<Disassembled[]> {
    const listed = this.decode(address, await readableBytes(this.machine, address, count * LONGEST_INSTRUCTION), count);
    const last = listed.at(-1);
    const end = last ? last.address + BigInt(last.bytes.length) : address;
    return [...listed, ...unreadable(end, count - listed.length)];
  }

  /** x86 cannot be decoded backwards, so each stretch is decoded forwards, from its function's start if known. */
  async before(address: bigint, count: number): Promise<Disassembled[]> {
    let listed: Disassembled[] = [];
    let end = address;
    while (listed.length < count && end > 0n) {
      const start = this.startBefore(end);
      const bytes = await readableBytes(this.machine, start, Number(end - start));
      if (bytes.length < end - start) break;
      listed = [...this.decode(start, bytes, Infinity), ...listed];
      end = start;
    }
    const missing = Math.max(0, count - listed.length);
    return [...unreadable(end - BigInt(missing), missing), ...listed.slice(listed.length - count + missing)];
  }

  private startBefore(end: bigint): bigint {
    const loaded = this.machine.moduleAt(end - 1n);
    // Padding between functions belongs to no symbol.
    for (let back = 1n; loaded && back <= 64n; back++) {
      const symbol = loaded.module.symbolAt(Number(end - back - loaded.bias));
      if (symbol) return BigInt(symbol.address) + loaded.bias;
    }
    return end - 1n + BigInt(bytesToPageEnd(end - 1n) - PAGE_SIZE);
  }

  private decode(start: bigint, bytes: Uint8Array, limit: number): Disassembled[] {
    const { Decoder, DecoderOptions, Instruction } = loadIced();
    const decoder = new Decoder(64, bytes, DecoderOptions.None);
    const instruction = new Instruction();
    const listed: Disassembled[] = [];
    decoder.ip = BigInt.asUintN(64, start);
    while (decoder.canDecode && listed.length < limit) {
      const offset = decoder.position;
      decoder.decodeOut(instruction);
      const address = start + BigInt(offset);
      const text = this.textOf(instruction);
      listed.push({ address, bytes: bytes.subarray(offset, decoder.position), text, ...this.placeOf(address) });
    }
    instruction.free();
    decoder.free();
    return listed;
  }

  private textOf(instruction: Iced.Instruction): string {
    const target = instruction.isIpRelMemoryOperand ? instruction.ipRelMemoryAddress : instruction.nearBranchTarget;
    const name = target === 0n ? undefined : this.nameOf(target);
    return this.formatter.format(instruction) + (name === undefined ? '' : ` <${name}>`);
  }

  private nameOf(address: bigint): string | undefined {
    const loaded = this.machine.moduleAt(address);
    if (!loaded) return undefined;
    const inFile = Number(address - loaded.bias);
    const symbol = loaded.module.symbolAt(inFile);
    if (!symbol) return loaded.module.importAt(inFile);
    const name = loaded.module.functionAt(inFile)?.root.qualifiedName ?? symbol.name;
    return inFile === symbol.address ? name : `${name}+${hex(BigInt(inFile - symbol.address))}`;
  }

  private placeOf(address: bigint): Pick<Disassembled, 'symbol' | 'position'> {
    const loaded = this.machine.moduleAt(address);
    if (!loaded) return {};
    const inFile = Number(address - loaded.bias);
    const row = loaded.module.functionAt(inFile)?.rows.findLast((candidate) => candidate.address <= inFile);
    const isStart = loaded.module.symbolAt(inFile)?.address === inFile;
    return { symbol: isStart ? this.nameOf(address) : undefined, position: row?.line ? row : undefined };
  }
}

function unreadable(start: bigint, count: number): Disassembled[] {
  return Array.from({ length: count }, (_, index) => ({
    address: start + BigInt(index),
    bytes: new Uint8Array(),
    text: '??',
  }));
}
