// Random C expressions without side effects, so that their order of evaluation never matters.
import type { Random } from './random';

export const NUMBER_TYPES = [
  ...['int', 'int', 'int', 'int', 'int', 'int', 'long', 'long', 'unsigned', 'unsigned', 'unsigned long'],
  ...['short', 'unsigned short', 'signed char', 'unsigned char', 'float', 'double'],
];
export const ARRAY_LENGTH = 4;
export const STRUCT = 'struct item';

export interface Variable {
  name: string;
  /** Its own type, its elements', or that of what it points to. */
  type: string;
  shape: 'plain' | 'array' | 'pointer';
  /** Loop counters and recursion depths are never assigned or pointed to, so that the program ends. */
  isFixed?: boolean;
}

export interface Field {
  name: string;
  type: string;
  bits?: number;
}

/** An lvalue. */
export interface Place {
  text: string;
  type: string;
  isFixed?: boolean;
  isBitField?: boolean;
}

export const isFloating = (type: string) => type === 'float' || type === 'double';

export class Expressions {
  constructor(
    private readonly random: Random,
    private readonly fields: readonly Field[],
    /** Those that are in scope and assigned, oldest first. */
    readonly variables: readonly Variable[],
  ) {}

  with(...more: Variable[]): Expressions {
    return new Expressions(this.random, this.fields, [...this.variables, ...more]);
  }

  /** Prefers recent variables, so that values depend on one another as they do in real code. */
  place(accepts: (place: Place) => boolean): Place | undefined {
    for (let tries = 0; tries < 30; tries++) {
      const count = this.variables.length;
      const variable =
        this.variables[this.random.between(this.random.chance(70) ? Math.max(0, count - 5) : 0, count - 1)]!;
      const place = this.placesIn(variable).filter(accepts);
      if (place.length > 0) return this.random.pick(place);
    }
    return undefined;
  }

  of(type: string): string {
    if (type === STRUCT) return this.place((place) => place.type === STRUCT)?.text ?? 'g_item';
    if (isFloating(type)) return this.floating();
    return this.random.choose(
      [20, () => this.integer(this.random.between(0, 2))],
      [2, () => `${this.condition()} ? ${this.operand(0)} : ${this.operand(1)}`],
      [1, () => `(long)(${this.floating()})`],
      [type.startsWith('unsigned') ? 3 : 0, () => `(unsigned)${this.operand(0)} * 2654435761u`],
    );
  }

  initializer(type: string): string {
    if (type !== STRUCT || this.random.chance(30)) return this.of(type);
    return `{${this.fields.map((field) => this.of(field.type)).join(', ')}}`;
  }

  /** The address of something of this type that outlives every variable declared later. */
  address(type: string): string | undefined {
    const place = this.place((place) => place.type === type && !place.isFixed && !place.isBitField);
    return place && (place.text.startsWith('*') ? place.text.slice(1) : `&${place.text}`);
  }

  condition(): string {
    const test = () =>
      this.random.choose(
        [3, () => `${this.leaf()} ${this.random.pick(['<', '>', '<=', '>=', '!='])} ${this.operand(0)}`],
        [2, () => `${this.leaf()} & ${this.random.pick([1, 2, 4])}`],
        [2, () => `${this.leaf()} % ${this.random.between(2, 3)} == 0`],
      );
    return this.random.chance(15) ? `(${test()}) ${this.random.pick(['&&', '||'])} (${test()})` : test();
  }

  /** An integer variable, field or element. */
  leaf(): string {
    return this.place(({ type }) => type !== STRUCT && !isFloating(type))?.text ?? 'input';
  }

  private integer(depth: number): string {
    if (depth === 0) return this.random.chance(80) ? this.leaf() : String(this.random.between(0, 40));
    const left = depth === 1 ? this.leaf() : this.operand(depth - 1);
    const { random } = this;
    return random.choose(
      [8, () => `${left} ${random.pick(['+', '+', '-'])} ${this.operand(depth - 1)}`],
      [3, () => `${left} ${random.pick(['&', '|', '^'])} ${this.operand(depth - 1)}`],
      [3, () => `${left} * ${random.between(2, 9)}`],
      [1, () => `${left} * (${this.leaf()} & 15)`],
      [2, () => `${left} ${random.pick(['/', '%'])} ${random.between(2, 11)}`],
      [1, () => `${left} / ((${this.leaf()} & 7) + 1)`],
      [1, () => `${left} >> ${random.between(1, 4)}`],
      [1, () => `(unsigned)${left} << ${random.between(1, 4)}`],
      [1, () => `${random.pick(['-', '~', '!', '(short)', '(unsigned char)'])}${left}`],
    );
  }

  private operand(depth: number): string {
    return depth === 0 ? this.integer(0) : `(${this.integer(depth)})`;
  }

  private floating(): string {
    const number = () => this.place(({ type }) => isFloating(type))?.text ?? this.leaf();
    const constant = this.random.pick(['0.5f', '1.25', '0.1', '3.0f', '2.7f']);
    return this.random.choose(
      [1, number],
      [2, () => `${this.leaf()} * ${constant}`],
      [2, () => `${number()} ${this.random.pick(['+', '-', '*', '/'])} ${constant}`],
      [2, () => `${number()} * ${constant} + ${number()}`],
    );
  }

  private placesIn({ name, type, shape, isFixed }: Variable): Place[] {
    if (shape === 'array') {
      const counter = this.variables.findLast((variable) => variable.isFixed);
      const index = counter && this.random.chance(70) ? `${counter.name} & ${ARRAY_LENGTH - 1}` : undefined;
      return [{ text: `${name}[${index ?? this.random.between(0, ARRAY_LENGTH - 1)}]`, type }];
    }
    const whole = { text: shape === 'pointer' ? `*${name}` : name, type, isFixed };
    if (type !== STRUCT) return [whole];
    const access = shape === 'pointer' ? '->' : '.';
    const member = (field: Field) => ({ text: name + access + field.name, type: field.type, isBitField: !!field.bits });
    return [whole, ...this.fields.map(member)];
  }
}
