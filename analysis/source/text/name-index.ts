import type { SourceText } from './source-text';

export interface TypeDefinition {
  readonly kind: 'class' | 'enum' | 'alias' | 'parameter';
  /** The text that defines an alias. */
  readonly text: string;
}

const TYPE_INTRODUCTION =
  /\btypedef\b([^;{]*)[;{]|\busing\s+(\w+)\s*=([^;]*);|\b(struct|class|union|enum|typename)[\s.]+(?:class\s+|[A-Z_]+\s+(?=\w+\s*[:{]))?(\w+)\s*(::|.)/g;

const OPERATOR = /\boperator\s*([^\w\s(]+)(?=\s*\()/g;

const parentheses = new WeakMap<SourceText, Map<string, number[]>>();
const types = new WeakMap<SourceText, Map<string, TypeDefinition[]>>();

/** The offsets at which each name stands before a parenthesis, as in a call or a function's declaration.
 * An overloaded operator is listed under its sign. */
export function namesBeforeParentheses(text: SourceText): ReadonlyMap<string, readonly number[]> {
  const known = parentheses.get(text);
  if (known) return known;
  const index = new Map<string, number[]>();
  const { code } = text;
  for (let open = code.indexOf('('); open >= 0; open = code.indexOf('(', open + 1)) {
    let end = open;
    while (code.charCodeAt(end - 1) <= 32) end--;
    let start = end;
    while (isWordCode(code.charCodeAt(start - 1))) start--;
    if (start < end) append(index, code.slice(start, end), start);
  }
  for (const match of code.matchAll(OPERATOR))
    append(index, match[1] ?? '', match.index + match[0].length - (match[1]?.length ?? 0));
  parentheses.set(text, index);
  return index;
}

/** The names that the text introduces as types, in any scope. */
export function typeDefinitions(text: SourceText): ReadonlyMap<string, readonly TypeDefinition[]> {
  const known = types.get(text);
  if (known) return known;
  const index = new Map<string, TypeDefinition[]>();
  for (const match of text.code.matchAll(TYPE_INTRODUCTION)) {
    const [whole, typedef, alias, aliased = '', keyword, name = '', next = ''] = match;
    if (alias) {
      append(index, alias, { kind: 'alias', text: aliased });
    } else if (typedef !== undefined) {
      const rest = whole.endsWith('{') ? afterBraces(text.code, match.index + whole.length) : typedef;
      const names = namesDefinedBy(rest);
      for (const defined of names) append(index, defined, { kind: 'alias', text: typedef });
    } else if (',>='.includes(next)) {
      append(index, name, { kind: 'parameter', text: '' });
    } else if (keyword !== 'typename' && next !== '::') {
      append(index, name, { kind: keyword === 'enum' ? 'enum' : 'class', text: '' });
    }
  }
  types.set(text, index);
  return index;
}

function namesDefinedBy(typedef: string): string[] {
  const pointer = /\(\s*[*&]\s*(\w+)\s*\)/.exec(typedef)?.[1];
  if (pointer) return [pointer];
  const outside = typedef.replace(/<[^]*>|\[[^\]]*\]|(__attribute__\s*)?\([^]*\)/g, ' ');
  return outside.split(',').flatMap((declarator) => declarator.match(/\w+/g)?.at(-1) ?? []);
}

function afterBraces(code: string, inside: number): string {
  let at = inside;
  for (let depth = 1; depth > 0 && at < code.length; at++) depth += code[at] === '{' ? 1 : code[at] === '}' ? -1 : 0;
  return code.slice(at, Math.max(at, code.indexOf(';', at)));
}

function isWordCode(code: number): boolean {
  return (code >= 97 && code <= 122) || code === 95 || (code >= 65 && code <= 90) || (code >= 48 && code <= 57);
}

function append<T>(index: Map<string, T[]>, name: string, entry: T): void {
  const entries = index.get(name);
  if (entries) entries.push(entry);
  else index.set(name, [entry]);
}
