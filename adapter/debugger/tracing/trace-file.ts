// The reader's side of the file into which taps write. It outlives the program, so a crash loses nothing.
import { closeSync, ftruncateSync, openSync, readSync, rmSync, writeSync } from 'node:fs';
import type { TraceSink } from '../../../analysis/tracing/taps';
import { BLOCK, HEADER, MAX_THREADS } from './recorder';

const PAGE = 4096;

export interface TraceSettings {
  readonly pid: number;
  /** One more than the highest id. */
  readonly tapCount: number;
  readonly limit: number;
  readonly haltAt: number;
  readonly programName: string;
}

export class TraceFile {
  readonly size: number;
  private readonly file: number;
  private readonly blockSize: number;
  private readonly fields = Buffer.alloc(BLOCK.header);
  private readonly trace = new Uint32Array(BLOCK.bufferSize / 4);

  constructor(
    readonly path: string,
    private readonly settings: TraceSettings,
  ) {
    this.blockSize = Math.ceil((BLOCK.counts + 8 * settings.tapCount) / PAGE) * PAGE;
    this.size = HEADER.size + MAX_THREADS * this.blockSize;
    this.file = openSync(path, 'wx+', 0o600);
    ftruncateSync(this.file, this.size);
    const header = Buffer.alloc(HEADER.size);
    header.writeUInt32LE(settings.pid, HEADER.pid);
    header.writeBigUInt64LE(BigInt(this.blockSize), HEADER.blockSize);
    header.writeBigUInt64LE(BigInt(Math.min(settings.limit, Number.MAX_SAFE_INTEGER)), HEADER.limit);
    header.writeBigUInt64LE(BigInt(settings.haltAt), HEADER.haltAt);
    header.write(settings.programName, HEADER.programName, HEADER.size - HEADER.programName - 1);
    writeSync(this.file, header, 0, header.length, 0);
  }

  /** How many threads have run traced code, whether or not there was a block for them. */
  get threadCount(): number {
    readSync(this.file, this.fields, 0, 4, HEADER.claimed);
    return this.fields.readUInt32LE(0);
  }

  /** Reads the buffers that are full, and lets their threads go on. Says whether there were any. */
  drain(sink: TraceSink): boolean {
    let hasRead = false;
    for (const block of this.blocks()) {
      // `used` is final only once the flag has been seen.
      if (this.field(block, BLOCK.isFull) === 0) continue;
      this.read(block, sink);
      const zero = Buffer.alloc(4);
      for (const field of [BLOCK.used, BLOCK.isFull]) writeSync(this.file, zero, 0, 4, block + field);
      hasRead = true;
    }
    return hasRead;
  }

  /** For the main thread alone, and so for no child that shares this file. */
  beginSubstituting(): void {
    writeSync(this.file, Uint32Array.of(this.settings.pid), 0, 4, HEADER.substituting);
  }

  /** Once the program is over. */
  finish(sink: TraceSink): void {
    for (const block of this.blocks()) {
      this.read(block, sink);
      const counts = new BigUint64Array(this.settings.tapCount);
      readSync(this.file, counts, 0, counts.byteLength, block + BLOCK.counts);
      sink.totals?.(this.field(block, BLOCK.owner), Array.from(counts, Number));
    }
  }

  close(): void {
    closeSync(this.file);
    rmSync(this.path, { force: true });
  }

  private blocks(): number[] {
    const length = Math.min(this.threadCount, MAX_THREADS);
    return Array.from({ length }, (_, index) => HEADER.size + index * this.blockSize);
  }

  private field(block: number, offset: number): number {
    readSync(this.file, this.fields, 0, 4, block + offset);
    return this.fields.readUInt32LE(0);
  }

  private read(block: number, sink: TraceSink): void {
    const used = Math.min(this.field(block, BLOCK.used), BLOCK.bufferSize);
    readSync(this.file, this.trace, 0, used, block + BLOCK.buffer);
    sink.batch(this.field(block, BLOCK.owner), this.trace.subarray(0, used >> 2));
  }
}
