import { angleStep, closerOf, type Token } from '../text/tokens';
import { QUALIFIERS, TAGS, TYPE_OPERATORS, TYPE_WORDS, withoutAttributes } from './keywords';

/** What the text of a declaration says of a variable. */
export interface Declared {
  readonly name: Token | undefined;
  /** The words of its type, without declarators or qualifiers. */
  readonly typeName: string;
  readonly form: 'plain' | 'pointer' | 'reference' | 'array';
  /** It, or what a reference refers to, is const. */
  readonly isConst: boolean;
  /** `typeName` is the whole name of the type, and `form` is the only declarator. */
  readonly isSimple?: boolean;
}

export interface Parameter extends Declared {
  readonly hasDefault: boolean;
  readonly isPack: boolean;
  /** Written with `&&`. */
  readonly isForwarding: boolean;
  /** False if the text could be an expression but not a declaration. */
  readonly isWellFormed: boolean;
}

export function readParameter(text: readonly Token[]): Parameter {
  const tokens = withoutAttributes(text);
  let name: Token | undefined;
  let form: Declared['form'] = 'plain';
  let [typeName, isConst, isPack, isWellFormed] = ['', false, false, true];
  let index = 0;
  for (; index < tokens.length && tokens[index]?.text !== '='; index++) {
    const token = tokens[index] as Token;
    const { text: word } = token;
    if (word === '<') index = angleCloser(tokens, index);
    else if (word === '...') isPack = true;
    else if (word === '*') [form, isConst, isWellFormed] = ['pointer', false, isWellFormed && typeName !== ''];
    else if (word === '&' || word === '&&') [form, isWellFormed] = ['reference', isWellFormed && typeName !== ''];
    else if (QUALIFIERS.has(word)) isConst ||= word.includes('const');
    else if (word === '[' || (word === '(' && (name || !/^[*&]|::\*/.test(following(tokens, index))))) {
      if (form === 'plain' || (name && tokens[index - 1] === name)) [form, isConst] = ['pointer', false];
      index = closerOf(tokens, index);
    } else if (token.kind !== 'word') isWellFormed &&= ['(', ')', '::'].includes(word);
    else if (TAGS.has(word) || word === 'typename' || word === 'class' || tokens[index + 1]?.text === '::') continue;
    else if (TYPE_OPERATORS.has(word)) [typeName, index] = [word, closerOf(tokens, index + 1)];
    else if (TYPE_WORDS.has(word)) [typeName, name] = [word, undefined];
    else if (typeName === '') typeName = word;
    else {
      // Of three words, the first is a macro that is not known.
      if (name && form === 'plain') typeName = name.text;
      name = token;
    }
  }
  const marks = tokens
    .slice(0, index)
    .filter((token) => token.kind !== 'word')
    .map((token) => token.text);
  const isSimple = /^[*&]?$/.test(marks.join(''));
  return {
    name,
    typeName,
    form,
    isSimple,
    isForwarding: marks.includes('&&'),
    isConst,
    isPack,
    isWellFormed,
    hasDefault: index < tokens.length,
  };
}

function following(tokens: readonly Token[], index: number): string {
  return tokens.slice(index + 1, index + 4).reduce((text, token) => text + token.text, '');
}

function angleCloser(tokens: readonly Token[], open: number): number {
  let depth = 0;
  for (let index = open; index < tokens.length; index++) {
    if (tokens[index]?.text === '(') index = closerOf(tokens, index);
    else if ((depth += angleStep(tokens[index] as Token)) <= 0) return index;
  }
  return tokens.length;
}
