import { countLeading } from '../../elf/search';
import type { TextPosition } from '../model';

export interface Directive {
  readonly name: string;
  /** What follows the name. */
  readonly rest: string;
  readonly start: number;
  readonly end: number;
}

const COMMENT_OR_LITERAL =
  /\/\*[^]*?(?:\*\/|$)|\/\/(?:[^\n\\]+|\\\n?)*|R"([^\s()\\]{0,16})\([^]*?\)\1"|"(?:[^"\\\n]|\\[^])*"|'(?:[^'\\\n]|\\.){1,10}'/g;
const DIRECTIVE = /^[ \t\f\v]*#[ \t]*(\w*)((?:[^\n\\]+|\\[ \t]*\n?)*)/gm;
const UTF8_MARK = '\xef\xbb\xbf';

/** A file's text with one character for each byte, so that columns are the compilers' whatever the encoding. */
export class SourceText {
  /** The text with its comments blanked. */
  readonly code: string;
  readonly directives: readonly Directive[];
  /** The length of the byte-order mark, which is left out of `code` and of columns. */
  readonly markLength: number;
  private readonly text: string;
  private starts: number[] | undefined;

  constructor(
    readonly path: string,
    bytes: Buffer,
  ) {
    const raw = fromUtf16(bytes).toString('latin1');
    this.markLength = raw.startsWith(UTF8_MARK) ? UTF8_MARK.length : 0;
    this.text = raw.slice(this.markLength).replace(/\r\n?/g, '\n');
    this.code = this.text.replace(COMMENT_OR_LITERAL, blank);
    this.directives = Array.from(this.code.matchAll(DIRECTIVE), (match) => ({
      name: match[1] ?? '',
      rest: match[2] ?? '',
      start: match.index,
      end: match.index + match[0].length,
    }));
  }

  offsetOfLine(line: number): number {
    return this.lineStarts()[Math.max(line, 1) - 1] ?? this.code.length;
  }

  positionOf(offset: number): TextPosition {
    const line = countLeading(this.lineStarts(), (start) => start <= offset);
    return { line, column: offset - this.offsetOfLine(line) + 1 };
  }

  directivesBefore(offset: number): number {
    return countLeading(this.directives, (directive) => directive.start < offset);
  }

  isInDirective(offset: number): boolean {
    return offset < (this.directives[this.directivesBefore(offset) - 1]?.end ?? 0);
  }

  private lineStarts(): number[] {
    if (this.starts) return this.starts;
    const starts = [0];
    for (let at = this.text.indexOf('\n'); at >= 0; at = this.text.indexOf('\n', at + 1)) starts.push(at + 1);
    return (this.starts = starts);
  }
}

function blank(match: string): string {
  if (match.startsWith('/')) return ' '.repeat(match.length);
  // A line of a raw string must not pass for a directive.
  return match.startsWith('R') ? match.replaceAll('\n', ' ') : match;
}

/** gcc takes UTF-16 with -finput-charset, and counts columns in its UTF-8 translation. */
function fromUtf16(bytes: Buffer): Buffer {
  const isLittle = (bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] !== 0 && bytes[1] === 0);
  const isBig = (bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] !== 0);
  if (!isLittle && !isBig) return bytes;
  return Buffer.from(new TextDecoder(isLittle ? 'utf-16le' : 'utf-16be').decode(bytes));
}
