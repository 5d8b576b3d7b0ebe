import { readFileSync } from 'node:fs';
import type { Language, Parser, TreeCursor } from 'web-tree-sitter';
import { checkNesting } from '../limits';
import type { Item } from './items';

export type SourceLanguage = 'c' | 'c++';

/** A node of tree-sitter's tree, copied out of WebAssembly memory. Punctuation and keywords have no nodes. */
export interface Syntax {
  readonly type: string;
  readonly field: string | undefined;
  readonly children: readonly Syntax[];
  /** Indexes of its first and last item. */
  readonly first: number;
  readonly last: number;
  readonly hasError: boolean;
  /** The parser had to invent one of its own tokens. */
  readonly isIncomplete: boolean;
}

const HEAD = 'void f() ';
const loading = new Map<SourceLanguage, Promise<Grammar>>();
let runtime: Promise<void> | undefined;

export function loadGrammar(language: SourceLanguage): Promise<Grammar> {
  let grammar = loading.get(language);
  if (!grammar) loading.set(language, (grammar = load(language)));
  return grammar;
}

async function load(language: SourceLanguage): Promise<Grammar> {
  // It is slow to load, and many sessions never need it.
  const library = require('web-tree-sitter') as typeof import('web-tree-sitter');
  await (runtime ??= library.Parser.init());
  const path =
    language === 'c'
      ? require.resolve('tree-sitter-c/tree-sitter-c.wasm')
      : require.resolve('tree-sitter-cpp/tree-sitter-cpp.wasm');
  // Given a path, the library would start Node's ES module loader.
  return new Grammar(new library.Parser(), await library.Language.load(readFileSync(path)));
}

export class Grammar {
  constructor(
    private readonly parser: Parser,
    language: Language,
  ) {
    parser.setLanguage(language);
  }

  /** Parses items that make up one block. Undefined if they do not come out as one. */
  parseBlock(items: readonly Item[]): Syntax | undefined {
    const text = HEAD + items.map((item) => item.shown).join(' ');
    const itemAt = new Int32Array(text.length + 1).fill(-1);
    let offset = HEAD.length;
    items.forEach(({ shown }, index) => itemAt.fill(index, offset, (offset += shown.length + 1)));
    const tree = this.parser.parse(text);
    if (!tree) return undefined;
    const cursor = tree.walk();
    try {
      const body = fieldOf(copy(cursor, itemAt, tree.rootNode.hasError, 0).children[0], 'body');
      return body?.first === 0 && body.last === items.length - 1 ? body : undefined;
    } finally {
      cursor.delete();
      tree.delete();
    }
  }
}

export function fieldOf(syntax: Syntax | undefined, field: string): Syntax | undefined {
  return syntax?.children.find((child) => child.field === field);
}

function copy(cursor: TreeCursor, itemAt: Int32Array, mayLackTokens: boolean, depth: number): Syntax {
  checkNesting(depth / 2);
  const type = cursor.nodeType;
  const field = cursor.currentFieldName ?? undefined;
  const first = itemAt[cursor.startIndex] ?? -1;
  const last = itemAt[cursor.endIndex - 1] ?? -1;
  const children: Syntax[] = [];
  let isIncomplete = false;
  if (cursor.gotoFirstChild()) {
    do {
      if (mayLackTokens && cursor.nodeIsMissing) isIncomplete = true;
      else if (cursor.nodeIsNamed) children.push(copy(cursor, itemAt, mayLackTokens, depth + 1));
    } while (cursor.gotoNextSibling());
    cursor.gotoParent();
  }
  const hasError = isIncomplete || type === 'ERROR' || children.some((child) => child.hasError);
  return { type, field, children, first, last, hasError, isIncomplete };
}
