import type { DataType } from '../../dwarf/model';
import { addressOf, opaque, someWithin, UNKNOWN_VALUE } from '../expression';
import { memberNamed } from '../members';
import type { Expression } from '../model';
import { fieldOf, type Syntax } from '../syntax/grammar';
import type { Item } from '../syntax/items';
import type { Declared } from '../syntax/parameter';
import type { Token } from '../text/tokens';
import type { ExpressionReader } from './expression-reader';
import type { Typing } from './typing';
import { shapeOf, type LocalVariable, type Scopes, type Shape } from './variables';

export interface DeclarationContent {
  readonly expressions: Expression[];
  readonly declares: LocalVariable[];
}

interface Declarator {
  readonly names: readonly Token[];
  readonly form: Declared['form'] | 'function';
  readonly isConst: boolean;
  readonly sizes: readonly Syntax[];
}

/** Declares variables, and turns their initializers into assignments. */
export class DeclarationReader {
  /** Inside an arm of an `#if` that may not have been compiled. */
  undecidedDepth = 0;

  constructor(
    private readonly items: readonly Item[],
    private readonly reader: ExpressionReader,
    private readonly scopes: Scopes,
    private readonly typing: Typing,
  ) {}

  /** `given` stands for the initializer in a range-based `for`. */
  read(syntax: Syntax, given?: Expression): DeclarationContent {
    const content: DeclarationContent = { expressions: [], declares: [] };
    const declarators = syntax.children.filter((child) => child.field === 'declarator');
    const start = (fieldOf(syntax, 'initializer')?.last ?? syntax.first - 1) + 1;
    const specifiers = this.items.slice(start, declarators[0]?.first);
    const has = (shown: string): boolean => specifiers.some((item) => item.shown === shown);
    const isConst = specifiers.some(
      ({ shown, text, tokens }) =>
        (shown === 'const' && !tokens[0]?.isDoubtful) || (shown === 'int' && /^[^{<]*\bconst\b/.test(text)),
    );
    const typeName = this.items[fieldOf(syntax, 'type')?.first ?? -1]?.text ?? '';
    for (const child of declarators) {
      const { names, form, sizes, ...rest } = this.declarator(child, { names: [], form: 'plain', isConst, sizes: [] });
      if (form === 'function' || has('extern')) {
        for (const name of names) this.scopes.hide(name.text);
        continue;
      }
      content.expressions.push(...sizes.map((size) => this.reader.read(size)).filter(isComputed));
      const storage = has('static') ? 'static' : 'automatic';
      const isBinding = names.length > 1;
      const core = child.type === 'init_declarator' ? fieldOf(child, 'declarator') : child;
      const isSimple = core !== undefined && core.last - core.first === (form === 'plain' ? 0 : 1);
      const variables = names.map((name) =>
        this.scopes.declare(
          { name, typeName, form: isBinding ? 'reference' : form, isConst: rest.isConst, isSimple },
          name.start,
          storage,
          this.undecidedDepth > 0,
        ),
      );
      const written = fieldOf(child, 'value') ?? fieldOf(syntax, 'value');
      const initializers = variables.flatMap((variable, index) =>
        this.initialize(variable, index > 0 ? UNKNOWN_VALUE : (given ?? written), isBinding),
      );
      if (storage === 'automatic') {
        content.declares.push(...variables);
        content.expressions.push(...initializers);
      } else if (this.typing.isCpp) {
        // It runs the first time only, and not at all if the value is a constant.
        content.expressions.push(...initializers.filter(isComputed).map((initializer) => opaque([initializer])));
      }
    }
    return content;
  }

  /** `name(values)` before a constructor's body. */
  readMemberInitializer(call: Syntax): Expression {
    const name = this.items[call.first]?.text ?? '';
    const values = this.reader.readList(fieldOf(call, 'arguments') ?? fieldOf(call, 'value'));
    const type = memberNamed(this.typing.ownClass, name)?.type;
    if (!type) return this.reader.construct(name, values);
    const value =
      type.kind === 'reference' ? opaque(values.map(addressOf)) : this.fromList(values, shapeOf(type), type.name, type);
    return { kind: 'assign', operator: '=', target: { kind: 'name', name }, value, isInitializer: true };
  }

  private initialize(
    variable: LocalVariable,
    source: Syntax | Expression | undefined,
    isBinding: boolean,
  ): Expression[] {
    const { type, shape, isReference } = variable;
    const typeName = type?.name.replace(/^const /, '') ?? variable.typeName;
    const assign = (value: Expression): Expression => ({
      kind: 'assign',
      operator: '=',
      target: { kind: 'variable', variable },
      value,
      isInitializer: true,
    });
    if (!source) {
      const element = type?.kind === 'array' ? shapeOf(type.element) : shape;
      return this.typing.isCpp && element !== 'scalar' && element !== 'array'
        ? [opaque([assign(UNKNOWN_VALUE)], true)]
        : [];
    }
    const isList = !('kind' in source) && /^(initializer|argument)_list$/.test(source.type);
    const values = 'kind' in source ? [source] : isList ? this.reader.readList(source) : [this.reader.read(source)];
    const [value = UNKNOWN_VALUE] = values;
    if (isBinding) return [assign(opaque([addressOf(value)], true))];
    if (isReference) return [assign(values.length === 1 ? value : opaque(values))];
    const isConverted = shape === 'record' && this.typing.isCpp && this.typing.shapeOf(value) === 'scalar';
    return [assign(isList || isConverted ? this.fromList(values, shape, typeName, type) : value)];
  }

  private fromList(
    values: readonly Expression[],
    shape: Shape,
    typeName: string,
    type: DataType | undefined,
  ): Expression {
    if (shape === 'scalar' && values.length <= 1) return values[0] ?? { kind: 'literal', text: '0' };
    const isPlainArray = type?.kind === 'array' && shapeOf(type.element) === 'scalar';
    return isPlainArray ? opaque(values) : this.reader.construct(typeName, values, type);
  }

  /** The part nearest to the name decides what the variable is. */
  private declarator(syntax: Syntax | undefined, outer: Declarator): Declarator {
    if (!syntax) return outer;
    const inner = fieldOf(syntax, 'declarator') ?? syntax.children.at(-1);
    const tokenOf = ({ first }: Syntax): Token[] => this.items[first]?.tokens.slice(0, 1) ?? [];
    const size = fieldOf(syntax, 'size');
    switch (syntax.type) {
      case 'identifier':
        return { ...outer, names: tokenOf(syntax) };
      case 'structured_binding_declarator':
        return { ...outer, names: syntax.children.flatMap(tokenOf) };
      case 'pointer_declarator': {
        const isConst = this.items.slice(syntax.first, inner?.first).some(({ shown }) => shown === 'const');
        return this.declarator(inner, { ...outer, form: 'pointer', isConst });
      }
      case 'reference_declarator':
        return this.declarator(inner, { ...outer, form: 'reference' });
      case 'array_declarator':
        return this.declarator(inner, { ...outer, form: 'array', sizes: size ? [size, ...outer.sizes] : outer.sizes });
      case 'function_declarator':
        return this.declarator(inner, { ...outer, form: 'function' });
      default:
        return this.declarator(inner, outer);
    }
  }
}

function isComputed(expression: Expression): boolean {
  if (expression.kind === 'assign' && expression.isInitializer) return isComputed(expression.value);
  return someWithin(expression, (part) => part.kind === 'call' || (part.kind === 'variable' && !part.variable.isConst));
}
