// Finds where a name, a type or a lambda ends in a list of tokens. Each end is the index after the last token.
import { angleStep, ASSIGNMENT_OPERATORS, bracketStep, closerOf, type Token } from '../text/tokens';
import { QUALIFIERS, TAGS, TYPE_OPERATORS, TYPE_WORDS } from './keywords';

export interface NameKnowledge {
  /** A parameter or local of the function, in any of its scopes. */
  readonly isVariable: (name: string) => boolean;
  readonly isType: (name: string) => boolean;
}

/** With its scopes and template arguments. */
export function endOfName(tokens: readonly Token[], start: number, isCpp: boolean, names: NameKnowledge): number {
  const textAt = (index: number): string => tokens[index]?.text ?? '';
  let index = start;
  const isMember = /^(\.|->)$/.test(textAt(start - 1));
  while (index < tokens.length) {
    while (isCpp && /^(::|typename|template)$/.test(textAt(index))) index++;
    if (textAt(index) === '~') index++;
    const word = textAt(index++);
    if (TYPE_OPERATORS.has(word) && textAt(index) === '(') index = closerOf(tokens, index) + 1;
    if (!isCpp) break;
    if (word === 'operator') {
      index += textAt(index) === '(' ? 2 : 1;
      while (!/^[(;]?$/.test(textAt(index))) index++;
      break;
    }
    if (textAt(index) === '<' && (index > start + 1 || isMember || !names.isVariable(word))) {
      const end = endOfTemplateArguments(tokens, index, word);
      if (end && (!isMember || /^(\(|::)$/.test(textAt(end)))) index = end;
    }
    if (textAt(index) !== '::' || textAt(index + 1) === '*') break;
  }
  return index;
}

function endOfTemplateArguments(tokens: readonly Token[], open: number, name: string): number | undefined {
  let depth = 0;
  let hasLogic = false;
  for (let index = open; index < tokens.length; index++) {
    const token = tokens[index] as Token;
    if (bracketStep(token) < 0 || token.text === ';' || ASSIGNMENT_OPERATORS.has(token.text)) return undefined;
    hasLogic ||= /^(&&|\|\||\?)$/.test(token.text) && !/^(>|>>|,|\.\.\.)$/.test(tokens[index + 1]?.text ?? '');
    if (bracketStep(token) > 0) index = closerOf(tokens, index);
    if ((depth += angleStep(token)) > 0) continue;
    const next = tokens[index + 1];
    if (depth < 0 || next?.kind === 'number' || next?.kind === 'character') return undefined;
    const isSurelyTemplate = next?.text === '::' || /_[tv]$|_cast$|constant$|conditional|enable_if/.test(name);
    return hasLogic && !isSurelyTemplate ? undefined : index + 1;
  }
  return undefined;
}

/** `isCertain` is false for a lone name, which could as well be an expression. */
export function endOfType(
  tokens: readonly Token[],
  start: number,
  isCpp: boolean,
  names: NameKnowledge,
): { end: number; isCertain: boolean } | undefined {
  const textAt = (index: number): string => tokens[index]?.text ?? '';
  let [index, isCertain, hasType] = [start, false, false];
  while (tokens[index]?.kind === 'word' || textAt(index) === '::') {
    const word = textAt(index);
    const isKeyword = QUALIFIERS.has(word) || TYPE_WORDS.has(word) || TAGS.has(word);
    isCertain ||= isKeyword || TYPE_OPERATORS.has(word) || (isCpp && word === 'typename');
    if (
      !isKeyword &&
      (hasType || (!isCertain && names.isVariable(word)) || /^(sizeof|new|delete|throw|this)$/.test(word))
    ) {
      return undefined;
    }
    hasType ||= !isKeyword || TYPE_WORDS.has(word);
    index = isKeyword ? index + 1 : endOfName(tokens, index, isCpp, names);
  }
  if (!hasType) return undefined;
  const afterName = index;
  while (/^(\*|&|&&)$/.test(textAt(index)) || QUALIFIERS.has(textAt(index))) index++;
  if (index > afterName && textAt(index) === ')') return { end: index, isCertain: true };
  const isPointerDeclarator = /^\([*&]\)$/.test(textAt(index) + textAt(index + 1) + textAt(index + 2));
  if (isPointerDeclarator || (textAt(index) === '[' && (isCertain || names.isType(textAt(start))))) {
    while (/^[([]$/.test(textAt(index))) index = closerOf(tokens, index) + 1;
    isCertain = true;
  }
  return { end: index, isCertain };
}

export function endOfLambda(tokens: readonly Token[], open: number): number | undefined {
  let index = closerOf(tokens, open) + 1;
  if (!/^(\(|\{|<|->|mutable)$/.test(tokens[index]?.text ?? '')) return undefined;
  for (; tokens[index]?.text !== '{'; index = closerOf(tokens, index) + 1) {
    if (!tokens[index] || tokens[index]?.text === ';' || bracketStep(tokens[index]) < 0) return undefined;
  }
  return closerOf(tokens, index) + 1;
}
