import { opaque } from './expression';
import { ExpressionReader } from './flow/expression-reader';
import { checkTokenCount } from './limits';
import type { Expression, SourceVariable } from './model';
import { loadGrammar, type SourceLanguage } from './syntax/grammar';
import { toItems } from './syntax/items';
import { SourceText } from './text/source-text';
import { tokenize } from './text/tokens';

/** What the names in an expression mean. Without it, every name is a `name` and none is a type. */
export interface ExpressionNames {
  readonly variableNamed?: (name: string) => SourceVariable | undefined;
  readonly isType?: (name: string) => boolean;
}

/** Parses a watch or a condition. Macros are not expanded. Rejects if the text is not one expression. */
export async function parseExpression(
  text: string,
  language: SourceLanguage,
  names: ExpressionNames = {},
): Promise<Expression> {
  const source = new SourceText('', Buffer.from(`{(${text}\n);}`));
  const tokens = tokenize(source.code);
  checkTokenCount(tokens.length);
  const list = toItems(tokens, language, {
    isVariable: (name) => names.variableNamed?.(name) !== undefined,
    isType: (name) => names.isType?.(name) ?? false,
  });
  const block = (await loadGrammar(language)).parseBlock(list.items);
  const whole = block?.children.length === 1 && !block.hasError ? block.children[0]?.children[0] : undefined;
  if (whole?.type !== 'parenthesized_expression')
    throw new SyntaxError(`"${text}" is not a ${language.toUpperCase()} expression.`);
  const range = { start: { line: 1, column: 1 }, end: { line: 1, column: text.length } };
  return new ExpressionReader(list, {
    isCpp: language === 'c++',
    findVariable(name): Expression | undefined {
      const variable = names.variableNamed?.(name);
      return variable && { kind: 'variable', variable };
    },
    rangeOf: () => range,
    isUnknownCallee: () => false,
    mayBind: () => false,
    spellAlias: () => undefined,
    spellType: () => undefined,
    isUnambiguousType: () => true,
    mayConstructorBind: () => false,
    readStatementExpression: () => opaque([], true),
  }).read(whole);
}
