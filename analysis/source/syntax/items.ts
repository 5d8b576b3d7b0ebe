// tree-sitter has no symbol table, so it guesses at `(a) - b`, `a < b > (c)` and `T x(y)`, and it lacks several GNU
// extensions. Tokens are therefore grouped into items, each shown to it in a form that has one reading.
import { baseName } from '../expression';
import { closerOf, textOf, wordSet, type Token } from '../text/tokens';
import type { SourceLanguage } from './grammar';
import { QUALIFIERS, STATEMENT_WORDS, TAGS, TYPE_OPERATORS, TYPE_WORDS, withoutAttributes } from './keywords';
import { endOfLambda, endOfName, endOfType, type NameKnowledge } from './lookahead';

export interface Item {
  /** What the grammar sees. */
  readonly shown: string;
  /** What the source says. */
  readonly text: string;
  readonly tokens: readonly Token[];
  readonly role?: 'type' | 'constant' | 'lambda' | 'asm' | 'unread' | 'filler';
}

export interface ItemList {
  readonly items: readonly Item[];
  /** The function's own typedefs, classes and enums, with the text of each simple typedef; empty if defined twice. */
  readonly localTypes: ReadonlyMap<string, string | undefined>;
}

const NAME = 'n';
const ALTERNATIVE_SPELLINGS = new Map(
  Object.entries({ and: '&&', or: '||', not: '!', xor: '^', bitand: '&', bitor: '|', compl: '~', not_eq: '!=' }),
);
const SHOWN_AS = new Map(
  Object.entries({
    ...{ __const: 'const', constexpr: 'const', __volatile__: 'volatile', __volatile: 'volatile', const: 'const' },
    ...{ volatile: 'volatile', static: 'static', extern: 'extern', sizeof: 'sizeof', _Atomic: 'volatile' },
    ...{ __thread: 'static', _Thread_local: 'static', thread_local: 'static', __real__: '!', __imag__: '!' },
  }),
);
const CPP_SHOWN_AS = new Map(
  Object.entries({
    ...{ try: 'try', catch: 'catch', new: 'new', delete: 'delete', co_return: 'return', co_await: '!', co_yield: '!' },
    ...{ throw: '!', '.*': '/', '->*': '/' },
  }),
);
const UNEVALUATED =
  /^(_Alignof|alignof|__alignof(__)?|noexcept|typeid|__builtin_(offsetof|types_compatible_p|constant_p|(dynamic_)?object_size)|__is_(same(_as)?|trivial\w*|pod|empty|enum|class|union|base_of|final|\w*constructible|\w*assignable)|__has_trivial_\w+)$/;
const UNPARSED_CALLS = wordSet(
  '__builtin_va_arg va_arg _Generic __builtin_choose_expr __builtin_bit_cast __builtin_convertvector',
);
const DECLARATIONS_WITHOUT_CODE = wordSet('typedef _Static_assert static_assert __label__');
const BINARY_OR_UNARY = wordSet('( + - * & && ++ --');

export function toItems(tokens: readonly Token[], language: SourceLanguage, names: NameKnowledge): ItemList {
  return new ItemWriter(tokens, language === 'c++', names).write();
}

class ItemWriter {
  private readonly items: Item[] = [];
  private readonly localTypes = new Map<string, string | undefined>();
  private readonly tokens: readonly Token[];
  private readonly names: NameKnowledge;
  /** Closing parentheses after which an operand or a statement begins. */
  private readonly openers = new Set<Token | undefined>();
  private index = 0;

  constructor(
    tokens: readonly Token[],
    private readonly isCpp: boolean,
    names: NameKnowledge,
  ) {
    this.tokens = withoutAttributes(tokens).map((token) => {
      const text = isCpp ? ALTERNATIVE_SPELLINGS.get(token.text) : undefined;
      return text ? { ...token, kind: 'punctuation', text } : token;
    });
    const isType = (name: string): boolean =>
      !names.isVariable(name) && (this.localTypes.has(name) || names.isType(name));
    this.names = { ...names, isType };
  }

  write(): ItemList {
    for (let token = this.tokens[0]; token; token = this.tokens[this.index]) {
      if (token.kind === 'word') this.word(token.text);
      else if (token.kind === 'punctuation') this.punctuation(token.text);
      else if (token.kind === 'marker') this.emit(NAME);
      else this.literal(token);
    }
    return { items: this.items, localTypes: this.localTypes };
  }

  private textAt(index: number): string {
    return this.tokens[index]?.text ?? '';
  }

  private emit(shown: string, end = this.index + 1, role?: Item['role']): void {
    const tokens = this.tokens.slice(this.index, end);
    this.items.push({ shown, text: textOf(tokens), tokens, role });
    this.index = end;
  }

  /** `0 ,` after a parenthesis leaves only an expression as a reading. */
  private emitWithFiller(): void {
    this.emit('(');
    const tokens = this.tokens.slice(this.index - 1, this.index);
    this.items.push({ shown: '0', text: '', tokens, role: 'filler' }, { shown: ',', text: ',', tokens });
  }

  /** The grammar wants a statement after every label. */
  private emitAfterLabel(): void {
    this.items.push({ shown: ';', text: '', tokens: this.items.at(-1)?.tokens ?? [] });
    this.emit('}');
  }

  private isOperandNext(): boolean {
    const last = this.items.at(-1);
    if (!last || last.shown === ')') return this.openers.has(last?.tokens[0]);
    return ![NAME, 'int', '0', ']', 'if', 'while', 'for', 'switch', 'catch', 'new', 'const'].includes(last.shown);
  }

  private isLabelNext(): boolean {
    return this.isCpp ? /^([=,{(?:]|return)$/.test(this.items.at(-1)?.shown ?? '') : this.isOperandNext();
  }

  private literal({ kind }: Token): void {
    let end = this.index + 1;
    // Between strings, a word is a macro such as PRId64 whose header was not found.
    const isJoined = (token?: Token): boolean => token?.kind === 'string' || /^(PRI|SCN)/.test(token?.text ?? '');
    while (kind === 'string' && isJoined(this.tokens[end])) end++;
    this.emit('0', end);
  }

  private punctuation(text: string): void {
    const { index, isCpp } = this;
    const lambdaEnd = text === '[' && isCpp && this.isOperandNext() ? endOfLambda(this.tokens, index) : undefined;
    if (lambdaEnd) this.emit(NAME, lambdaEnd, 'lambda');
    else if (text === '(') this.parenthesis();
    else if (text === '::' && isCpp && /^(new|delete)$/.test(this.textAt(index + 1)))
      this.emit(this.textAt(index + 1), index + 2);
    else if (text === '::' && isCpp) this.name();
    else if (text === '&&' && this.isLabelNext()) this.emit(NAME, index + 2, 'constant');
    else if (text === '...' && this.items.findLast(({ shown }) => /^(case|[:;{(])$/.test(shown))?.shown === 'case')
      this.emit('|');
    else if (text === '<') this.emit('<=');
    else if (text === '}' && this.items.at(-1)?.shown === ':') this.emitAfterLabel();
    else this.emit((isCpp && CPP_SHOWN_AS.get(text)) || text);
  }

  private parenthesis(): void {
    const { tokens, index } = this;
    const close = closerOf(tokens, index);
    const before = this.items.at(-1)?.shown ?? '';
    const isSizeof = before === 'sizeof';
    if (['if', 'while', 'for', 'switch'].includes(before)) this.openers.add(tokens[close]);
    if (!this.isOperandNext()) return this.isDirectInitializer() ? this.emitWithFiller() : this.emit('(');

    const type = endOfType(tokens, index + 1, this.isCpp, this.names);
    if (type?.end === close && (type.isCertain || this.isCast(close, isSizeof))) {
      if (!isSizeof) this.openers.add(tokens[close]);
      this.emit('(');
      this.emit('int', close, 'type');
      return this.emit(')');
    }
    const isAmbiguous = tokens[index + 1]?.kind === 'word' && (isSizeof || BINARY_OR_UNARY.has(this.textAt(close + 1)));
    return isAmbiguous ? this.emitWithFiller() : this.emit('(');
  }

  /** For a lone name in parentheses. */
  private isCast(close: number, isSizeof: boolean): boolean {
    const name = baseName(textOf(this.tokens.slice(this.index + 1, close)));
    const next = this.tokens[close + 1];
    if (isSizeof) return this.names.isType(name);
    if (next?.kind !== 'punctuation' || ['~', '!', '{', '::'].includes(next.text)) return next !== undefined;
    return BINARY_OR_UNARY.has(next.text) && next.text !== '&&' && this.names.isType(name);
  }

  /** `T x(y)`, which could also declare a function. */
  private isDirectInitializer(): boolean {
    const [type, name] = this.items.slice(-2);
    if (!this.isCpp || name?.shown !== NAME || this.textAt(this.index + 1) === ')') return false;
    const isAfterType = type?.shown === NAME || type?.shown === 'int';
    if (!isAfterType && !this.names.isVariable(name.text)) return false;
    const close = closerOf(this.tokens, this.index);
    if (!/^[;,]$/.test(this.textAt(close + 1))) return false;
    return this.names.isVariable(name.text) || !endOfType(this.tokens, this.index + 1, true, this.names)?.isCertain;
  }

  private word(text: string): void {
    const { tokens, index, isCpp } = this;
    const next = this.textAt(index + 1);
    const afterCall = next === '(' ? closerOf(tokens, index + 1) + 1 : undefined;
    const shown = SHOWN_AS.get(text) ?? (isCpp ? CPP_SHOWN_AS.get(text) : undefined);
    if (DECLARATIONS_WITHOUT_CODE.has(text) || (isCpp && (text === 'using' || text === 'namespace')))
      this.skipDeclaration();
    else if (text === 'if' && next === 'constexpr') this.emit(text, index + 2);
    else if (text === 'goto' && next === '*') this.emit('return');
    else if (text === 'throw' && isCpp && /^[;):]$/.test(next)) this.emit(NAME, index + 1, 'unread');
    else if (text === 'sizeof' && next === '...') this.emit(NAME, closerOf(tokens, index + 2) + 1, 'constant');
    else if (/^(__)?asm(__)?$/.test(text)) this.assembly();
    else if (afterCall && UNEVALUATED.test(text)) this.emit(NAME, afterCall, 'constant');
    else if (afterCall && UNPARSED_CALLS.has(text)) this.emit(NAME, afterCall, 'unread');
    else if (afterCall && TYPE_OPERATORS.has(text)) this.name();
    else if (shown) this.emit(shown);
    else if (STATEMENT_WORDS.has(text)) this.emit(text);
    else if (TAGS.has(text) || (isCpp && text === 'class')) this.taggedType();
    else if (TYPE_WORDS.has(text)) this.builtInType();
    else if (text === 'auto' && (TYPE_WORDS.has(next) || TAGS.has(next))) this.index++;
    else this.name();
  }

  private name(): void {
    const end = endOfName(this.tokens, this.index, this.isCpp, this.names);
    const text = this.textAt(this.index);
    const isStatementStart = [';', '{', '}'].includes(this.items.at(-1)?.shown ?? '');
    const isBeforeDeclarator =
      /^\([*&]$/.test(this.textAt(end) + this.textAt(end + 1)) &&
      /^[[(=]$/.test(this.textAt(closerOf(this.tokens, end) + 1));
    const isType = text === 'auto' || (isStatementStart && isBeforeDeclarator && this.names.isType(text));
    this.emit(isType && !/^\([^*&]/.test(this.textAt(end) + this.textAt(end + 1)) ? 'int' : NAME, end);
  }

  private builtInType(): void {
    let end = this.index;
    while (
      TYPE_WORDS.has(this.textAt(end)) ||
      (QUALIFIERS.has(this.textAt(end)) && TYPE_WORDS.has(this.textAt(end + 1)))
    )
      end++;
    const isConversion = this.isCpp && /^(\{|\([^*&])/.test(this.textAt(end) + this.textAt(end + 1));
    this.emit(isConversion ? NAME : 'int', end, 'type');
  }

  private taggedType(): void {
    const { tokens } = this;
    let end = this.index + (this.isCpp && /^(class|struct)$/.test(this.textAt(this.index + 1)) ? 2 : 1);
    if (tokens[end]?.kind === 'word') end = endOfName(tokens, end, this.isCpp, this.names);
    const name = textOf(tokens.slice(this.index, end));
    const lastWord = this.textAt(end - 1);
    if (/^(:|final)$/.test(this.textAt(end))) while (!/^[{;]?$/.test(this.textAt(end))) end++;
    if (this.textAt(end) === '{') {
      end = closerOf(tokens, end) + 1;
      this.localTypes.set(name, undefined);
      if (this.isCpp) this.localTypes.set(lastWord, undefined);
    }
    if (this.textAt(end) === ';') this.index = end;
    else this.emit('int', end, 'type');
  }

  private skipDeclaration(): void {
    const start = this.index;
    while (!/^;?$/.test(this.textAt(this.index))) this.index = closerOf(this.tokens, this.index) + 1;
    const [keyword, ...rest] = this.tokens.slice(start, this.index);
    if (keyword?.text === 'using' && rest[0] && rest[1]?.text === '=') this.defineType(rest[0].text, rest.slice(2));
    if (keyword?.text !== 'typedef') return;
    const last = rest.at(-1);
    const isSimple =
      last?.kind === 'word' && rest.every((token) => token.kind === 'word' || /^(\*|::)$/.test(token.text));
    if (isSimple) return this.defineType(last.text, rest.slice(0, -1));
    rest.forEach((token, index) => {
      if (token.kind === 'word' && /^[,)[]?$/.test(rest[index + 1]?.text ?? '') && !this.names.isType(token.text)) {
        this.localTypes.set(token.text, undefined);
      }
    });
  }

  private defineType(name: string, type: readonly Token[]): void {
    const text = type.some((token) => token.isDoubtful) ? undefined : textOf(type);
    this.localTypes.set(name, this.localTypes.has(name) ? '' : text);
  }

  private assembly(): void {
    let open = this.index + 1;
    while (this.tokens[open]?.kind === 'word') open++;
    const end = closerOf(this.tokens, open) + 1;
    // After a declarator it names a register or a symbol.
    if (this.isOperandNext()) this.emit(NAME, end, 'asm');
    else this.index = end;
  }
}
