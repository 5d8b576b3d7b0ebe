// Random function bodies, one statement to a line. A statement makes at most one call.
import { ARRAY_LENGTH, isFloating, NUMBER_TYPES, STRUCT, type Expressions, type Variable } from './expressions';
import type { Random } from './random';

export interface Line {
  text: string;
  /** The line is one whole statement or test, so that "before it" is one moment. */
  isStop?: boolean;
}

export interface Signature {
  name: string;
  returns: string;
  parameters: Variable[];
  /** Its first parameter is then the depth that is left. */
  isRecursive: boolean;
}

interface Context {
  scope: Expressions;
  nesting: number;
  loop?: 'for' | 'while';
}

const MAX_NESTING = 3;

export const declarator = ({ name, type, shape }: Variable) =>
  shape === 'array' ? `${type} ${name}[${ARRAY_LENGTH}]` : `${type} ${shape === 'pointer' ? '*' : ''}${name}`;

export class BodyWriter {
  readonly lines: Line[] = [];
  private names = 0;

  constructor(
    private readonly random: Random,
    private readonly self: Signature,
    private readonly callees: readonly Signature[],
    /** Functions that nothing calls yet. */
    private readonly uncalled: Set<Signature>,
  ) {}

  writeFunction(scope: Expressions): void {
    const context = { scope, nesting: 1 };
    this.declare(context);
    this.statements(context, this.random.between(2, 5));
    if (this.self.isRecursive) this.recurse(context);
    this.statements(context, this.random.between(0, 2));
    this.leave(context);
  }

  writeMain(scope: Expressions): void {
    const context = { scope, nesting: 1 };
    this.define(context, this.variable('int'), 'input + argc');
    this.statements(context, this.random.between(2, 4));
    for (const callee of [...this.uncalled]) this.call(context, callee);
    this.stop(context, `print(${context.scope.leaf()});`);
    this.stop(context, 'return checksum % 100;');
  }

  private statements(context: Context, count: number): void {
    const { random } = this;
    const nests = context.nesting < MAX_NESTING && this.lines.length < 18 ? 1 : 0;
    for (let index = 0; index < count; index++) {
      random.choose(
        [7, () => this.declare(context)],
        [8, () => this.assign(context)],
        [3, () => this.stop(context, `${random.pick(['mix', 'print'])}(${context.scope.of('int')});`)],
        [this.callees.length > 0 ? 4 : 0, () => this.call(context, random.pick(this.callees))],
        [1, () => this.assignTwice(context)],
        [4 * nests, () => this.branch(context)],
        [nests, () => this.assignInBranches(context)],
        [3 * nests, () => this.loop(context)],
        [nests, () => this.select(context)],
      );
    }
  }

  private declare(context: Context): void {
    const { scope } = context;
    const type = this.random.chance(12) ? STRUCT : this.random.pick(NUMBER_TYPES);
    const address = this.random.chance(20) && scope.address(type);
    if (address) {
      const pointer = this.variable(type, 'pointer');
      this.define(context, pointer, address);
      if (this.random.chance(30)) {
        const repoint = (inner: Context) => this.stop(inner, `${pointer.name} = ${scope.address(type) ?? address};`);
        this.block(context, `if (${scope.condition()}) {`, repoint);
        this.line(context, '}');
      }
    } else if (type !== STRUCT && this.random.chance(8)) {
      const elements = Array.from({ length: ARRAY_LENGTH }, () => scope.of(type));
      this.define(context, this.variable(type, 'array'), `{${elements.join(', ')}}`);
    } else {
      this.define(context, this.variable(type), scope.initializer(type));
    }
  }

  private assign(context: Context): void {
    const { text, type } = context.scope.place((place) => !place.isFixed) ?? { text: 'g_item', type: STRUCT };
    const isInteger = type !== STRUCT && !isFloating(type);
    const operators = type === STRUCT ? ['='] : ['=', '=', '=', '+=', '+=', '-=', ...(isInteger ? ['^=', '++'] : [])];
    const operator = this.random.pick(operators);
    if (operator === '++') this.stop(context, text.startsWith('*') ? `(${text})++;` : `${text}++;`);
    else this.stop(context, `${text} ${operator} ${context.scope.of(type)};`);
  }

  /** The first assignment is dead, or dead on some paths. */
  private assignTwice(context: Context): void {
    const place = context.scope.place(({ isFixed }) => !isFixed);
    if (!place) return;
    const [first, second] = [context.scope.of(place.type), context.scope.of(place.type)];
    this.stop(context, `${place.text} = ${first};`);
    this.statements(context, 1);
    this.stop(context, `${place.text} = ${second};`);
  }

  /** Leaves a variable uninitialized for a while, and often gives the branches a tail to merge. */
  private assignInBranches(context: Context): void {
    const variable = this.variable(this.random.pick(NUMBER_TYPES));
    const shared = this.random.chance(40) && context.scope.of(variable.type);
    const arm = (inner: Context) => {
      this.statements(inner, this.random.between(0, 2));
      this.stop(inner, `${variable.name} = ${shared || inner.scope.of(variable.type)};`);
    };
    this.line(context, `${declarator(variable)};`);
    this.block(context, `if (${context.scope.condition()}) {`, arm);
    this.block(context, '} else {', arm);
    this.line(context, '}');
    context.scope = context.scope.with(variable);
  }

  private branch(context: Context): void {
    this.block(context, `if (${context.scope.condition()}) {`, (inner) => {
      this.statements(inner, this.random.between(1, 3));
      if (context.loop && this.random.chance(30)) {
        this.line(inner, context.loop === 'for' && this.random.chance(50) ? 'continue;' : 'break;');
      } else if (this.self.name !== 'main' && this.random.chance(15)) {
        this.leave(inner);
      }
    });
    if (this.random.chance(50)) this.block(context, '} else {', (inner) => this.statements(inner, 2));
    this.line(context, '}');
  }

  private loop(context: Context): void {
    const { random } = this;
    const body = (inner: Context) => this.statements(inner, random.between(1, 4));
    let limit = String(random.pick([2, 3, 4, 4, 8]));
    if (random.chance(60)) {
      const variable = { ...this.variable('int'), isFixed: true };
      this.define(context, variable, `(${context.scope.leaf()} & 3) + ${random.between(0, 2)}`);
      limit = variable.name;
    }
    const counter = { ...this.variable(random.pick(['int', 'int', 'long'])), isFixed: true };
    const i = counter.name;
    if (random.chance(70)) {
      const clauses = random.pick([
        `0; ${i} < ${limit}; ${i}++`,
        `${limit}; ${i} > 0; ${i}--`,
        `1; ${i} <= ${limit} * 2; ${i} += 2`,
      ]);
      const inside = { ...context, scope: context.scope.with(counter), loop: 'for' as const };
      this.block(inside, `for (${declarator(counter)} = ${clauses}) {`, body);
      this.line(context, '}');
      return;
    }
    const testsFirst = random.chance(60);
    this.define(context, counter, limit);
    this.block({ ...context, loop: 'while' }, testsFirst ? `while (${i} > 0) {` : 'do {', (inner) => {
      body(inner);
      this.stop(inner, `${i}--;`);
    });
    this.line(context, testsFirst ? '}' : `} while (${i} > 0);`);
  }

  /** Seven cases are enough for a jump table. */
  private select(context: Context): void {
    const count = this.random.pick([2, 3, 7]);
    this.stop(context, `switch (${context.scope.leaf()} & ${count > 3 ? 7 : 3}) {`);
    for (let value = 0; value <= count; value++) {
      this.block(context, value < count ? `case ${value}: {` : 'default: {', (inner) => {
        this.assign(inner);
        if (this.random.chance(30)) this.statements(inner, 1);
        if (this.random.chance(85)) this.line(inner, 'break;');
      });
      this.line(context, '}');
    }
    this.line(context, '}');
  }

  private call(context: Context, callee: Signature): void {
    const call = this.callText(context, callee);
    const target = context.scope.place(
      ({ text, type, isFixed }) => /^\w+$/.test(text) && type === callee.returns && !isFixed,
    );
    if (callee.returns === 'void' || this.random.chance(10)) this.stop(context, `${call};`);
    else if (target && this.random.chance(40)) this.stop(context, `${target.text} = ${call};`);
    else this.define(context, this.variable(callee.returns), call);
  }

  private callText({ scope }: Context, callee: Signature): string {
    this.uncalled.delete(callee);
    const values = callee.parameters.map(({ type, shape, isFixed }) => {
      if (isFixed) return callee === this.self ? 'depth - 1' : `(${scope.leaf()} & 1) + 1`;
      if (shape === 'pointer') return scope.address(type) ?? (type === STRUCT ? '&g_item' : '&g_count');
      return scope.of(type);
    });
    return `${callee.name}(${values.join(', ')})`;
  }

  private recurse(context: Context): void {
    this.block(context, 'if (depth > 0) {', (inner) => {
      if (this.self.returns !== 'void' && this.random.chance(35)) this.leave(inner, this.self);
      else this.call(inner, this.self);
      if (!this.lines.at(-1)!.text.includes('return')) this.statements(inner, 1);
    });
    this.line(context, '}');
  }

  /** Returns, often by a call in tail position. */
  private leave(context: Context, through?: Signature): void {
    const { returns } = this.self;
    const alike = this.callees.filter((callee) => callee.returns === returns);
    const callee = through ?? (alike.length > 0 && this.random.chance(60) ? this.random.pick(alike) : undefined);
    const value = callee ? this.callText(context, callee) : returns !== 'void' && context.scope.of(returns);
    if (returns !== 'void') return this.stop(context, `return ${value};`);
    if (value) this.stop(context, `${value};`);
    if (context.nesting > 1) this.line(context, 'return;');
  }

  private block(context: Context, opening: string, write: (inner: Context) => void): void {
    if (opening.startsWith('if')) this.stop(context, opening);
    else this.line(context, opening);
    write({ ...context, nesting: context.nesting + 1 });
  }

  private variable(type: string, shape: Variable['shape'] = 'plain'): Variable {
    const prefix = shape === 'plain' ? (type === STRUCT ? 's' : 'v') : shape[0];
    return { name: `${prefix}${++this.names}`, type, shape };
  }

  private define(context: Context, variable: Variable, value: string): void {
    this.stop(context, `${declarator(variable)} = ${value};`);
    context.scope = context.scope.with(variable);
  }

  private stop(context: Context, text: string): void {
    this.line(context, text, true);
  }

  private line({ nesting }: Context, text: string, isStop = false): void {
    this.lines.push({ text: '  '.repeat(nesting) + text, isStop });
  }
}
