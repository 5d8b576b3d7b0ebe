// The only place where text is quoted for, or decoded from, gdb's machine interface.
import parse from 'gdb-mi-parser';

export type MiValue = string | MiTuple | readonly MiValue[];
export interface MiTuple {
  readonly [name: string]: MiValue | undefined;
}

export interface StreamRecord {
  /** `stray` is text that is not MI, such as gdb's standard error or the output of a `shell` command. */
  readonly kind: 'console' | 'log' | 'target' | 'stray';
  readonly text: string;
}

export interface StructuredRecord {
  readonly kind: 'result' | 'exec' | 'status' | 'notify';
  readonly token: number | undefined;
  /** Such as `done`, `stopped` or `library-loaded`. */
  readonly name: string;
  readonly fields: MiTuple;
}

export type MiRecord = StreamRecord | StructuredRecord;

/** Plain words stay bare, because options and the commands that MI hands to the console take no quotes. */
export function quote(argument: string): string {
  if (/^[\w*$.,:/+=@%-]+$/.test(argument)) return argument;
  if (argument.includes('\0')) throw new Error('Text for gdb cannot contain a NUL character. Remove it.');
  const escaped = argument.replace(/["\\\x01-\x1f\x7f]/g, (character) =>
    character === '"' || character === '\\'
      ? `\\${character}`
      : `\\${character.charCodeAt(0).toString(8).padStart(3, '0')}`,
  );
  return `"${escaped}"`;
}

/** Decodes one line of gdb's output, given as Latin-1 so that each character is a byte. A prompt gives undefined. */
export function decodeLine(line: string): MiRecord | undefined {
  // Each batch of values changes this setting twice, and nobody listens.
  if (/^(\(gdb\))?\s*$|^=cmd-param-changed,param="may-call-functions"/.test(line)) return undefined;
  return decodeHelperReply(line) ?? decodeRecord(line) ?? { kind: 'stray', text: `${fromUtf8(line)}\n` };
}

/** Most lines are a helper's reply. That is ASCII, and with few exceptions gdb quotes it as JSON would. */
function decodeHelperReply(line: string): MiRecord | undefined {
  const head = /^(\d+)\^done,json=(?=")/.exec(line);
  if (!head) return undefined;
  try {
    const json = JSON.parse(line.slice(head[0].length)) as string;
    return { kind: 'result', token: Number(head[1]), name: 'done', fields: { json } };
  } catch {
    return undefined;
  }
}

function decodeRecord(line: string): MiRecord | undefined {
  if (!/^(\d*[\^*+=][a-z][\w-]*(,|\s*$)|[~&@]")/.test(line)) return undefined;
  // The parser mangles strings, so it only sees their indexes.
  const { skeleton, strings } = liftStrings(line);
  let parsed: ReturnType<typeof parse>;
  try {
    parsed = parse(skeleton.replace(/\{((?:"\d+",?)*)\}/g, (_, items: string) => (items ? `[${items}]` : '{_=[]}')));
  } catch {
    return undefined;
  }
  const record = parsed.resultRecord ?? parsed.outOfBandRecords[0];
  if (!record) return undefined;
  const kind = record.outputType;
  const content = restoreStrings(record.result, strings);
  if (kind === 'console' || kind === 'log' || kind === 'target') return { kind, text: content as string };
  const token = record.token === '' ? undefined : Number(record.token);
  return { kind, token, name: record.class, fields: content as MiTuple };
}

function liftStrings(line: string): { skeleton: string; strings: string[] } {
  const strings: string[] = [];
  let skeleton = '';
  let position = 0;
  for (let open = line.indexOf('"'); open >= 0; open = line.indexOf('"', position)) {
    let close = open + 1;
    while (close < line.length && line[close] !== '"') close += line[close] === '\\' ? 2 : 1;
    skeleton += `${line.slice(position, open)}"${strings.length}"`;
    strings.push(unescape(line.slice(open + 1, close)));
    position = close + 1;
  }
  return { skeleton: skeleton + line.slice(position), strings };
}

function restoreStrings(parsed: unknown, strings: readonly string[]): MiValue {
  if (typeof parsed === 'string') return strings[Number(parsed)] ?? '';
  if (Array.isArray(parsed)) return parsed.map((item) => restoreStrings(item, strings));
  // `_` is the filler that got an empty tuple through the parser.
  const entries = Object.entries(parsed as object).filter(([name]) => name !== '_');
  return Object.fromEntries(entries.map(([name, item]) => [name, restoreStrings(item, strings)]));
}

const ESCAPES: Readonly<Record<string, string>> = {
  a: '\x07',
  b: '\b',
  e: '\x1b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
};

function unescape(body: string): string {
  return fromUtf8(
    body.replace(/\\([0-7]{1,3}|.)/gs, (_, code: string) =>
      /^[0-7]/.test(code) ? String.fromCharCode(parseInt(code, 8)) : (ESCAPES[code] ?? code),
    ),
  );
}

function fromUtf8(bytes: string): string {
  return /[\x80-\xff]/.test(bytes) ? Buffer.from(bytes, 'latin1').toString('utf8') : bytes;
}
