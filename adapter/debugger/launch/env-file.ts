import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { UserError } from '../errors';

const MAX_BYTES = 1 << 20;
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t', '"': '"', '\\': '\\', $: '$' };
const SKIPPED = /[ \t]*(?:#.*)?(?:\n|$)/y;
const NAME = /[ \t]*(?:export[ \t]+)?([^\s=#\0]+)[ \t]*=/y;
const QUOTED_VALUE = /[ \t]*(?:"((?:\\[^\0]|[^"\\\0])*)"|'([^'\0]*)')[ \t]*(?:#.*)?(?:\n|$)/y;
const BARE_VALUE = /([^\n\0]*)(?:\n|$)/y;

export function readEnvFile(path: string): Map<string, string> {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile()) throw new UserError(`There is no file "${path}". Create it, or correct "envFile".`);
  if (stats.size > MAX_BYTES) throw new UserError(`"${path}" is over 1 MiB, too large for an "envFile".`);
  return parseEnvFile(decode(readFileSync(path)).replace(/\r\n?/g, '\n'), path);
}

function decode(bytes: Buffer): string {
  // Names are ASCII, so UTF-16 without a byte-order mark shows as a zero in the first pair.
  if (bytes[0] === 0xff || bytes[1] === 0) return new TextDecoder('utf-16le').decode(bytes);
  if (bytes[0] === 0xfe || bytes[0] === 0) return new TextDecoder('utf-16be').decode(bytes);
  return isUtf8(bytes) ? new TextDecoder().decode(bytes) : bytes.toString('latin1');
}

function parseEnvFile(text: string, path: string): Map<string, string> {
  const variables = new Map<string, string>();
  let position = 0;
  const take = (pattern: RegExp): RegExpExecArray | undefined => {
    pattern.lastIndex = position;
    const match = pattern.exec(text) ?? undefined;
    if (match) position = pattern.lastIndex;
    return match;
  };
  while (position < text.length) {
    if (take(SKIPPED)) continue;
    const name = take(NAME)?.[1];
    const quoted = name === undefined ? undefined : take(QUOTED_VALUE);
    const value = quoted
      ? (quoted[1]?.replace(/\\(.)/g, (whole, letter: string) => ESCAPES[letter] ?? whole) ?? quoted[2])
      : name && take(BARE_VALUE)?.[1]?.replace(/\s#.*/, '').trim();
    if (name === undefined || value === undefined) {
      const line = text.slice(0, position).split('\n').length;
      throw new UserError(`Line ${line} of "${path}" is not NAME=VALUE. Correct it, or start it with "#".`);
    }
    variables.set(name, value);
  }
  return variables;
}
