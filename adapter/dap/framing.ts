// Splits a byte stream into DAP messages, and refuses what is not DAP.
import type { DebugProtocol } from '@vscode/debugprotocol';

const MAX_MESSAGE_BYTES = 16 << 20;
const MAX_HEADER_BYTES = 1024;
const HEADER_START = 'content-';

export class MessageReader {
  private chunks: Buffer[] = [];
  private size = 0;
  private bodyLength: number | undefined;

  /** Throws when the stream is not DAP. It cannot be read further after that. */
  *read(chunk: Buffer): Generator<DebugProtocol.ProtocolMessage> {
    this.chunks.push(chunk);
    this.size += chunk.length;
    while ((this.bodyLength ??= this.readHeader()) !== undefined && this.size >= this.bodyLength) {
      const body = this.take(this.bodyLength);
      this.bodyLength = undefined;
      yield parseMessage(body.toString());
    }
  }

  private readHeader(): number | undefined {
    const start = Buffer.concat(this.chunks, Math.min(this.size, MAX_HEADER_BYTES)).toString('latin1');
    // A web page can make a browser send HTTP to a loopback port, with a Content-Length and a body of its choosing.
    if (!HEADER_START.startsWith(start.slice(0, HEADER_START.length).toLowerCase()))
      throw notDap('it has no Content-Length header');
    const end = start.indexOf('\r\n\r\n');
    if (end < 0) {
      if (start.length === MAX_HEADER_BYTES) throw notDap(`a header is over ${MAX_HEADER_BYTES} bytes`);
      return undefined;
    }
    const digits = /^Content-Length: *(\d+) *$/im.exec(start.slice(0, end))?.[1];
    if (digits === undefined) throw notDap('it has no Content-Length header');
    if (Number(digits) > MAX_MESSAGE_BYTES) {
      throw new Error(
        `A message of ${digits} bytes is over the limit of ${MAX_MESSAGE_BYTES >> 20} MiB. Send less at a time.`,
      );
    }
    this.take(end + 4);
    return Number(digits);
  }

  private take(length: number): Buffer {
    const all = this.chunks.length === 1 && this.chunks[0] ? this.chunks[0] : Buffer.concat(this.chunks);
    this.chunks = [all.subarray(length)];
    this.size -= length;
    return all.subarray(0, length);
  }
}

export function frame(message: object): string {
  const json = toJson(message);
  return `Content-Length: ${Buffer.byteLength(json)}\r\n\r\n${json}`;
}

/** A replacer is slow, and few messages hold an address as a number. */
function toJson(message: object): string {
  try {
    return JSON.stringify(message);
  } catch {
    return JSON.stringify(message, (_, value: unknown) =>
      typeof value === 'bigint' ? `0x${value.toString(16)}` : value,
    );
  }
}

function parseMessage(text: string): DebugProtocol.ProtocolMessage {
  let message: Partial<DebugProtocol.ProtocolMessage> | null;
  try {
    message = JSON.parse(text) as typeof message;
  } catch {
    throw notDap('a message is not JSON');
  }
  if (typeof message?.type !== 'string' || typeof message.seq !== 'number')
    throw notDap('a message lacks "type" or "seq"');
  return message as DebugProtocol.ProtocolMessage;
}

function notDap(problem: string): Error {
  return new Error(`The input is not the Debug Adapter Protocol: ${problem}. Connect an editor instead.`);
}
