// What the unit's files declare, found by name alone. Scopes and overloads are not resolved: an answer that
// lets an analysis conclude more must hold for every declaration of the name.
import type { DataType, Unit } from '../dwarf/model';
import { memo } from '../memo';
import { baseName } from './expression';
import type { UnitMacros } from './preprocessor/unit-macros';
import { TYPE_WORDS } from './syntax/keywords';
import { readParameter, type Parameter } from './syntax/parameter';
import { namesBeforeParentheses, typeDefinitions, type TypeDefinition } from './text/name-index';
import type { SourceText } from './text/source-text';
import { bracketStep, splitAtCommas, tokenAt, wordSet, type Token } from './text/tokens';

interface Signature {
  readonly parameters: readonly Parameter[];
  readonly isConstMethod: boolean;
  readonly isNoReturn: boolean;
  /** The text before the name. */
  readonly prefix: string;
}

type Indexer<Entry> = (text: SourceText) => ReadonlyMap<string, readonly Entry[]>;

const NO_RETURN = wordSet(`abort exit _exit _Exit quick_exit longjmp siglongjmp _longjmp pthread_exit __assert_fail
  __builtin_unreachable __builtin_trap __builtin_abort __builtin_exit __builtin_longjmp`);
/** The C library declares these through macros. */
const MATHEMATICS =
  /^(a?(sin|cos|tan)h?|atan2|exp(2|m1)?|log(2|10|1p|b)?|pow|sqrt|cbrt|hypot|fabs|floor|ceil|trunc|l{0,2}r(ound|int)|nearbyint|fmod|modf|frexp|ldexp|scalbn|fmin|fmax|fma|copysign|remainder|nextafter|erfc?|[lt]gamma)[fl]?$/;
const MAX_SIGNATURE_TOKENS = 400;

export class Declarations {
  private readonly destructors = new Map<string, boolean>();
  /** In the order of the unit's texts. */
  private readonly indexes = new Map<Indexer<unknown>, unknown[]>();
  private readonly signatures = new Map<string, readonly Signature[]>();
  private readonly definitions = new Map<string, readonly TypeDefinition[]>();

  constructor(
    private readonly unit: Unit,
    private readonly macros: UnitMacros,
  ) {}

  isType(name: string): boolean {
    const isCpp = this.unit.language === 'c++';
    if (TYPE_WORDS.has(name) || this.definitionsOf(name).some(({ kind }) => isCpp || kind === 'alias')) return true;
    return this.unit.typeNamed(name) !== undefined;
  }

  /** Whether the name means one type wherever it is used, so that the debug information's can be taken for it. */
  isUnambiguousType(name: string): boolean {
    if (this.unit.language !== 'c++' || /^(u?int(8|16|32|64|ptr|max)|size|ssize|ptrdiff)_t$/.test(name)) return true;
    const definitions = this.definitionsOf(name);
    // An alias in a template means another type in each instance.
    const isFixed = ({ kind, text }: TypeDefinition): boolean =>
      kind !== 'parameter' &&
      (text.match(/\w+/g) ?? []).every(
        (word) => word === name || TYPE_WORDS.has(word) || /^(std|u?int\d+_t|size_t)$/.test(word),
      );
    return definitions.length <= 1 && definitions.every(isFixed);
  }

  isClass(name: string): boolean {
    const definitions = this.definitionsOf(name);
    return definitions.length > 0 && definitions.every(({ kind }) => kind === 'class');
  }

  mayBeReferenceType(name: string): boolean {
    return /^decltype$|ref/i.test(name) || this.definitionsOf(name).some(({ text }) => /&[^>)]*$/.test(text));
  }

  isFunction(name: string): boolean {
    if (/^__(builtin|atomic|sync)_/.test(name) || MATHEMATICS.test(name) || this.signaturesOf(name).length > 0)
      return true;
    return this.unit.module.symbolNamed(name) !== undefined;
  }

  isNoReturn(name: string): boolean {
    const signatures = this.signaturesOf(name);
    if (signatures.length === 0) return NO_RETURN.has(name);
    const isMarked = (signature: Signature): boolean => signature.isNoReturn;
    return this.unit.language === 'c++' ? signatures.every(isMarked) : signatures.some(isMarked);
  }

  /** Whether the end of an object's life may run code. */
  mayHaveDestructor(type: DataType | undefined): boolean {
    if (type?.kind === 'array') return this.mayHaveDestructor(type.element);
    if (!type || !('members' in type)) return !type || type.kind === 'unknown';
    const name = baseName(type.name.replace(/^const /, ''));
    const declaresOne = (): boolean =>
      this.inEachText(namesBeforeParentheses, name).some(({ text, found }) =>
        found.some((offset) => text.code.slice(0, offset).trimEnd().endsWith('~')),
      );
    const isOwn = memo(this.destructors, name, () => !this.isClass(name) || declaresOne());
    return isOwn || type.members.some((member) => this.mayHaveDestructor(member.type));
  }

  isConstMethod(name: string): boolean {
    const signatures = this.signaturesOf(name);
    return signatures.length > 0 && signatures.every((signature) => signature.isConstMethod);
  }

  returnsNumber(name: string): boolean {
    const signatures = this.signaturesOf(name);
    const isNumeric = ({ prefix }: Signature): boolean =>
      /\b(int|long|short|char|unsigned|(u?int\d+|size)_t)\s*$/.test(prefix);
    return signatures.length > 0 && signatures.every(isNumeric);
  }

  /** Whether a call may bind a reference that is not const to one of its `count` arguments. */
  mayBind(name: string, index: number, count: number, isScalar: boolean): boolean {
    if (name.startsWith('__builtin_')) return /va_|addressof/.test(name);
    if (this.signaturesOf(name).length === 0)
      return !MATHEMATICS.test(name) && this.mayConversionBind(name, index, count, isScalar);
    const viable = this.signaturesOf(name).filter(({ parameters }) => {
      const required = parameters.filter((parameter) => !parameter.hasDefault && !parameter.isPack).length;
      return required <= count && (count <= parameters.length || parameters.some((parameter) => parameter.isPack));
    });
    const binds = ({ parameters }: Signature): boolean => {
      const parameter = parameters[index] ?? parameters.at(-1);
      if (!parameter || parameter.form === 'pointer') return false;
      if (this.isMutableReference(parameter, isScalar)) return true;
      if (this.mayConvertByReference(parameter.typeName, isScalar)) return true;
      return (
        parameter.form !== 'reference' &&
        this.mayBeReferenceType(parameter.typeName) &&
        !parameter.typeName.startsWith('const')
      );
    };
    return viable.length === 0 || viable.some(binds);
  }

  /** Whether some overload of the operator takes its last operand by a plain reference. */
  mayOperatorBind(sign: string, isScalar: boolean): boolean {
    const lasts = this.signaturesOf(sign).flatMap(({ parameters }) => parameters.slice(-1));
    return lasts.some((last) => !last.isForwarding && this.isMutableReference(last, isScalar));
  }

  private isMutableReference({ form, isConst, typeName }: Parameter, isScalar: boolean): boolean {
    return form === 'reference' && !isConst && !(isScalar && this.isClass(typeName));
  }

  /** Whether an implicit conversion to this class may keep a reference to what it converts. */
  private mayConvertByReference(typeName: string, isScalar: boolean): boolean {
    if (TYPE_WORDS.has(typeName) || !this.isClass(typeName)) return false;
    return this.signaturesOf(typeName).some(({ parameters: [first, second], prefix }) => {
      const isImplicit = first !== undefined && (second?.hasDefault ?? true) && !prefix.includes('explicit');
      return isImplicit && !first.isForwarding && this.isMutableReference(first, isScalar);
    });
  }

  /** For the name of a type that has no constructors of its own. Converting one scalar is taken to read it. */
  private mayConversionBind(name: string, index: number, count: number, isScalar: boolean): boolean {
    const definitions = this.definitionsOf(name);
    const binds = ({ kind, text }: TypeDefinition): boolean => {
      const aliased =
        baseName(text)
          .split(/\s+/)
          .find((word) => word !== name && word !== 'typename') ?? '';
      if (kind === 'alias' && this.signaturesOf(aliased).length > 0)
        return this.mayBind(aliased, index, count, isScalar);
      return kind === 'class' || count > 1 || !isScalar;
    };
    return definitions.length === 0 || this.mayBeReferenceType(name) || definitions.some(binds);
  }

  private definitionsOf(name: string): readonly TypeDefinition[] {
    return memo(this.definitions, name, () => this.inEachText(typeDefinitions, name).flatMap(({ found }) => found));
  }

  private signaturesOf(name: string): readonly Signature[] {
    return memo(this.signatures, name, () =>
      this.inEachText(namesBeforeParentheses, name).flatMap(({ text, found }) =>
        found.flatMap((offset) => this.signatureAt(text, offset, name) ?? []),
      ),
    );
  }

  /** A unit has hundreds of texts, of which few have any one name. */
  private inEachText<Entry>(indexOf: Indexer<Entry>, name: string): { text: SourceText; found: readonly Entry[] }[] {
    const { texts } = this.macros;
    const indexes = memo(this.indexes, indexOf, () => []) as ReturnType<Indexer<Entry>>[];
    const results: { text: SourceText; found: readonly Entry[] }[] = [];
    for (let at = 0; at < texts.length; at++) {
      const found = (indexes[at] ??= indexOf(texts[at]!)).get(name);
      if (found) results.push({ text: texts[at]!, found });
    }
    return results;
  }

  private signatureAt(text: SourceText, offset: number, name: string): Signature | undefined {
    const directiveEnd = text.isInDirective(offset)
      ? 0
      : (text.directives[text.directivesBefore(offset) - 1]?.end ?? 0);
    const before = text.code.slice(Math.max(offset - 200, directiveEnd), offset);
    const lastEnd = Math.max(before.lastIndexOf(';'), before.lastIndexOf('{'), before.lastIndexOf('}'));
    const prefix = before.slice(lastEnd + 1).trimEnd();
    if (/(\b(else|do|new|define)|->|[.(,=!?+\-/|^~<])$/.test(prefix.slice(-8)) || /\b(return|throw)\b/.test(prefix))
      return undefined;
    const list = parenthesized(text.code, offset + name.length);
    if (!list) return undefined;
    const parameters = splitAtCommas(list.inside, true).map(readParameter);
    const isDeclared = (parameter: Parameter): boolean =>
      parameter.isWellFormed &&
      (parameter.name !== undefined ||
        parameter.isPack ||
        parameter.form !== 'plain' ||
        this.isType(parameter.typeName));
    const suffix = /^[^;{]*/.exec(text.code.slice(list.end, list.end + 200))?.[0] ?? '';
    const hasReturnType = /[\w*&>\])]$/.test(prefix);
    if (!parameters.every(isDeclared) || (parameters.length === 0 && !hasReturnType)) return undefined;
    const isVoid = parameters.length === 1 && parameters[0]?.typeName === 'void' && parameters[0].form === 'plain';
    return {
      parameters: isVoid ? [] : parameters,
      isConstMethod: /^\s*const\b/.test(suffix),
      isNoReturn: /(\b|_)no_?return(\b|_)/i.test(prefix + suffix),
      prefix: /->(.*)/.exec(suffix)?.[1] ?? prefix,
    };
  }
}

function parenthesized(code: string, offset: number): { inside: Token[]; end: number } | undefined {
  const tokens: Token[] = [];
  let depth = 0;
  for (let token = tokenAt(code, offset); token; token = tokenAt(code, token.end + 1)) {
    if ((depth += bracketStep(token)) === 0) return { inside: tokens.slice(1), end: token.end + 1 };
    if (tokens.push(token) > MAX_SIGNATURE_TOKENS) break;
  }
  return undefined;
}
