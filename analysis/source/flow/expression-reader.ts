import type { DataType } from '../../dwarf/model';
import { addressOf, baseName, opaque, UNKNOWN_VALUE } from '../expression';
import type { Expression, TextRange } from '../model';
import { fieldOf, type Syntax } from '../syntax/grammar';
import type { Item, ItemList } from '../syntax/items';
import { TYPE_WORDS } from '../syntax/keywords';
import type { Token } from '../text/tokens';
import { numericLimit } from './numeric-limits';
import { assembly, closure, mayAssign, notUnderstood, skimmed, type Names } from './unread';

/** What reading an expression needs from the text around it. */
export interface ExpressionSurroundings extends Names {
  rangeOf(syntax: Syntax): TextRange;
  /** True if the name could be a macro that was not seen. */
  isUnknownCallee(name: string): boolean;
  /** False if the debug information's type of this name may not be the one that is meant here. */
  isUnambiguousType(name: string): boolean;
  /** The built-in type that this name stands for, as shown by a variable that is declared with it. */
  spellType(name: string): string | undefined;
  /** The same for a parameter of a template, or a typedef in a class. */
  spellAlias(name: string): string | undefined;
  /** The constructor of this type may keep or change the argument. */
  mayConstructorBind(typeName: string, index: number, values: readonly Expression[], type?: DataType): boolean;
  readStatementExpression(block: Syntax): Expression;
}

const NAMED_CAST = /^(static|reinterpret|const)_cast<(.*)>$/;
const BUILT_IN_NUMBER = /^(std::)?(u?int(8|16|32|64|ptr|max)|size|ssize|ptrdiff)_t$/;

/** Turns syntax trees into the model's expressions. */
export class ExpressionReader {
  private isInDoubt = false;

  constructor(
    private readonly list: ItemList,
    private readonly around: ExpressionSurroundings,
  ) {}

  tokensOf({ first, last }: Syntax): Token[] {
    return this.list.items.slice(first, last + 1).flatMap((item) => item.tokens);
  }

  read(syntax: Syntax | undefined): Expression {
    if (!syntax) return UNKNOWN_VALUE;
    if (this.isInDoubt || !this.isDoubtful(syntax)) return this.convert(syntax);
    this.isInDoubt = true;
    const likely = this.convert(syntax);
    this.isInDoubt = false;
    return opaque([likely]);
  }

  /** The elements of an argument list or a braced list. */
  readList(list: Syntax | undefined): Expression[] {
    const elements = (list?.children ?? []).filter((child) => !this.isFiller(child));
    return elements.map((child) => this.read(child.type === 'initializer_pair' ? fieldOf(child, 'value') : child));
  }

  /** An object made from these values. In C++ a constructor may run. */
  construct(typeName: string, values: readonly Expression[], type?: DataType): Expression {
    if (!this.around.isCpp) return opaque(values);
    const binds = (index: number): boolean => this.around.mayConstructorBind(baseName(typeName), index, values, type);
    return opaque(
      values.map((value, index) => (binds(index) ? addressOf(value) : value)),
      true,
    );
  }

  private isFiller({ first, last }: Syntax): boolean {
    return first === last && this.list.items[first]?.role === 'filler';
  }

  /** Whether any of its own tokens, as opposed to its operands', is doubtful. */
  private isDoubtful(syntax: Syntax): boolean {
    const operands = syntax.children.filter(({ type }) => !/^(type_descriptor|field_identifier)$/.test(type));
    for (let index = syntax.first, next = 0; index <= syntax.last; index++) {
      if (index === operands[next]?.first) index = Math.max(index, operands[next++]?.last ?? index);
      else if (this.list.items[index]?.tokens.some((token) => token.isDoubtful)) return true;
    }
    return false;
  }

  private itemAt(index: number): Item {
    return this.list.items[index] ?? { shown: '', text: '', tokens: [] };
  }

  private convert(syntax: Syntax): Expression {
    const part = (field: string): Expression => this.read(fieldOf(syntax, field));
    const [firstChild] = syntax.children;
    const leading = this.itemAt(syntax.first).text;
    const infix = this.itemAt((firstChild?.last ?? -2) + 1).text;
    switch (syntax.type) {
      case 'identifier':
        return this.name(this.itemAt(syntax.first));
      case 'number_literal':
        return { kind: 'literal', text: leading };
      case 'parenthesized_expression':
        return this.read(firstChild);
      case 'compound_statement':
        return this.around.readStatementExpression(syntax);
      case 'comma_expression':
        if (firstChild && this.isFiller(firstChild)) return part('right');
        return { kind: 'binary', operator: ',', left: part('left'), right: part('right') };
      case 'binary_expression':
        return { kind: 'binary', operator: infix, left: part('left'), right: part('right') };
      case 'assignment_expression':
        return { kind: 'assign', operator: infix, target: part('left'), value: part('right') };
      case 'unary_expression':
      case 'pointer_expression':
        if (/^\w/.test(leading)) return opaque([part('argument')], !leading.startsWith('_'));
        return { kind: 'unary', operator: leading, operand: part('argument') };
      case 'update_expression': {
        const isPrefix = firstChild?.first !== syntax.first;
        const operator = (isPrefix ? leading : infix) === '++' ? '++' : '--';
        return { kind: 'update', operator, isPrefix, target: part('argument') };
      }
      case 'conditional_expression':
        if (!fieldOf(syntax, 'consequence')) return opaque([part('condition'), part('alternative')]);
        return { kind: 'choice', test: part('condition'), yes: part('consequence'), no: part('alternative') };
      case 'cast_expression':
        return this.cast(this.itemAt(syntax.first + 1).text, part('value'));
      case 'sizeof_expression':
        if (fieldOf(syntax, 'value')) return { kind: 'sizeof', operand: part('value') };
        return { kind: 'sizeof', operand: this.resolveType(this.itemAt(syntax.first + 2).text) };
      case 'field_expression':
        return {
          kind: 'member',
          object: part('argument'),
          name: this.itemAt(syntax.last).text,
          isArrow: infix === '->',
        };
      case 'subscript_expression': {
        const [index, ...more] = fieldOf(syntax, 'index') ? [part('index')] : this.readList(fieldOf(syntax, 'indices'));
        return {
          kind: 'index',
          array: part('argument'),
          index: index && !more.length ? index : opaque([index ?? UNKNOWN_VALUE, ...more]),
        };
      }
      case 'call_expression':
        return this.call(syntax);
      case 'compound_literal_expression':
        return this.conversion(
          this.itemAt(fieldOf(syntax, 'type')?.first ?? -1).text,
          this.readList(fieldOf(syntax, 'value')),
        );
      case 'initializer_list':
        return this.construct('', this.readList(syntax));
      case 'new_expression': {
        const made = this.construct(
          this.itemAt(fieldOf(syntax, 'type')?.first ?? -1).text,
          this.readList(fieldOf(syntax, 'arguments')),
        );
        const size = fieldOf(syntax, 'declarator');
        const sizes = size ? [skimmed(this.tokensOf(size), this.around)] : [];
        return opaque([...this.readList(fieldOf(syntax, 'placement')), ...sizes, made], true);
      }
      case 'parameter_pack_expansion':
        return { kind: 'opaque', parts: this.readList(syntax), hasUnknownEffects: true, isPack: true };
      case 'delete_expression':
      case 'fold_expression':
        return opaque(this.readList(syntax), true);
      default:
        return notUnderstood(this.tokensOf(syntax), this.around);
    }
  }

  private name({ role, text, tokens }: Item): Expression {
    const { around } = this;
    if (role === 'constant') return UNKNOWN_VALUE;
    if (role === 'lambda') return closure(tokens, around);
    if (role === 'asm') return assembly(tokens, around);
    if (role === 'unread') {
      const list = /va_arg/.test(tokens[0]?.text ?? '') ? around.findVariable(tokens[2]?.text ?? '') : undefined;
      return opaque([skimmed(tokens, around), ...(list ? [mayAssign(list)] : [])], true);
    }
    const isLiteral = around.isCpp && /^(true|false|nullptr|__null)$/.test(text);
    return around.findVariable(text) ?? (isLiteral ? { kind: 'literal', text } : { kind: 'name', name: text });
  }

  private call(syntax: Syntax): Expression {
    const callee = this.read(fieldOf(syntax, 'function'));
    const values = this.readList(fieldOf(syntax, 'arguments'));
    const call: Expression = { kind: 'call', callee, arguments: values, range: this.around.rangeOf(syntax) };
    if (callee.kind !== 'name') return call;
    const target = NAMED_CAST.exec(callee.name)?.[2];
    if (target && values[0]) return this.cast(target, values[0]);
    const limit = values.length === 0 && numericLimit(callee.name, (name) => this.resolveType(name));
    if (limit) return limit;
    if (callee.name.startsWith('dynamic_cast<')) return opaque(values);
    if (this.around.isCpp && (isNumberType(this.resolveType(callee.name)) || this.list.localTypes.has(callee.name))) {
      return this.conversion(callee.name, values);
    }
    const writesFirst = /^__builtin_(c23_)?va_(start|copy|end)$/.test(callee.name);
    if (!writesFirst && !this.around.isUnknownCallee(callee.name)) return call;
    const targets = (writesFirst ? values.slice(0, 1) : values).filter(({ kind }) =>
      /variable|member|index/.test(kind),
    );
    return {
      ...call,
      callee: opaque([callee, ...targets.flatMap((value) => [mayAssign(value), addressOf(value)])], true),
    };
  }

  /** `T(x)` and `T{x}`. */
  private conversion(typeName: string, values: readonly Expression[]): Expression {
    if (!isNumberType(this.resolveType(typeName)) || values.length > 1) return this.construct(typeName, values);
    return this.cast(typeName, values[0] ?? { kind: 'literal', text: '0' });
  }

  private cast(written: string, operand: Expression): Expression {
    return { kind: 'cast', typeName: this.resolveType(written), operand };
  }

  /** Spells out local typedefs, and marks with `?` a name that must not be looked up in the debug information. */
  private resolveType(written: string, depth = 0): string {
    const { localTypes } = this.list;
    return written.replace(/(?:(?:struct|union|enum) )?[A-Za-z_][\w:]*(?:<.*>[\w:]*)?/g, (name) => {
      if (TYPE_WORDS.has(name) || name === 'const' || name === 'volatile') return name;
      const local = localTypes.get(name);
      const spelled = local === '' ? undefined : this.around.spellType(name);
      if (spelled) return spelled;
      if (local && depth < 8) return this.resolveType(local, depth + 1);
      const alias = localTypes.has(name) ? undefined : this.around.spellAlias(name);
      if (alias) return alias;
      return localTypes.has(name) || !this.around.isUnambiguousType(baseName(name)) ? `?${name}` : name;
    });
  }
}

function isNumberType(name: string): boolean {
  return name.split(' ').every((word) => TYPE_WORDS.has(word)) || BUILT_IN_NUMBER.test(name);
}
