// The steps that an expression is made of. gdb computes each; the standing of the result is worked out here.
import type { GdbValue } from '../../../gdb/values';
import { UserError } from '../../errors';
import { asImplicitPointer, follow, followImplicit, operandOf, throughReference, type Operand } from '../access';
import { partOf, wholeDatum, type Datum } from '../datum';
import { FrameValues } from '../frame-values';
import { CURRENT, isAbsent, Unavailable, worst, type Standing } from '../standing';

/** Text for gdb, with values in it. */
export type Formula = readonly (string | Operand)[];

/** A vector's first two pointers, which are all that its elements and size depend on. */
const VECTOR_BOUNDS_BITS = 128;
const VECTOR = /^std::vector<(?!bool,)/;
const STRING_FIELDS: ReadonlyMap<string, readonly string[]> = new Map([
  ['size', ['_M_string_length']],
  ['length', ['_M_string_length']],
  ['c_str', ['_M_dataplus', '_M_p']],
  ['data', ['_M_dataplus', '_M_p']],
]);

export class Operations {
  /** Whether the program was written to, or made to run. */
  hasEffects = false;

  constructor(
    public frame: FrameValues,
    readonly mayChange: boolean,
  ) {}

  operand(datum: Datum): Promise<Operand> {
    return operandOf(this.frame, datum);
  }

  /** Without reading it: for its address, or its neighbours in memory. */
  place(datum: Datum): Operand {
    if (isAbsent(datum.standing)) throw new Unavailable(datum.standing);
    if (datum.value.address === undefined && datum.value.kind !== 'function') {
      throw new UserError('That value is not in memory here, so it has no address.');
    }
    return datum;
  }

  /** `readsAnywhere` is for calls, and for syntax whose reads are not followed. */
  async compute(formula: Formula, readsAnywhere = false): Promise<Datum> {
    const operands = formula.filter((part) => typeof part !== 'string');
    const mayBeCall = readsAnywhere || operands.some(({ value }) => value.kind === 'record');
    const memory = mayBeCall ? (await this.frame.memory()).anywhere() : CURRENT;
    const template = formula.map((part): string | GdbValue => (typeof part === 'string' ? part : part.value));
    const mayCall = this.mayChange && mayBeCall;
    const { value, hasCalled } = await this.frame.gdb.apply(template, mayCall).catch((error: Error) => {
      // A call that crashed may have written first.
      if (mayCall && /called from GDB/.test(error.message)) FrameValues.forget(this.frame.stop);
      throw explained(error, operands);
    });
    if (hasCalled) {
      FrameValues.forget(this.frame.stop);
      await this.noteEffect();
    }
    const standing = worst(...operands.map((operand) => operand.standing), memory);
    return throughReference(this.frame, wholeDatum(value, standing));
  }

  async noteEffect(): Promise<void> {
    this.hasEffects = true;
    this.frame = await this.frame.refreshed();
  }

  async truth(datum: Datum): Promise<{ isTrue: boolean; standing: Standing }> {
    const pointer = asImplicitPointer(datum);
    if (pointer) return { isTrue: true, standing: worst(datum.standing, pointer.standing) };
    const { value, standing } = await this.operand(datum);
    return { isTrue: (await this.frame.gdb.scalar(value)).isTrue, standing };
  }

  async dereference(datum: Datum): Promise<Datum> {
    const { kind } = datum.value;
    if (kind === 'pointer') return follow(this.frame, datum);
    if (kind === 'array') return partOf(datum, await this.frame.gdb.element(datum.value, 0n));
    const target = kind === 'record' ? await this.libraryMethod(datum, 'operator*', []) : undefined;
    return target ?? this.compute(['*', await this.operand(datum)]);
  }

  /** Like gdb, this takes `.` for `->` and the other way round. */
  async member(datum: Datum, name: string, isArrow: boolean): Promise<Datum> {
    const object = await this.objectOf(datum, isArrow);
    const part = await this.frame.gdb.member(object.value, name);
    if (part) return throughReference(this.frame, partOf(object, part));
    // In a lambda from clang, `this` is the closure, and holds the `this` that the source means.
    const captured = await this.frame.gdb.member(object.value, 'this');
    if (!captured) throw new UserError(`${object.value.type} has no member named ${name}.`);
    return this.member(partOf(object, captured), name, true);
  }

  async index(datum: Datum, subscript: Datum): Promise<Datum> {
    const index = await this.operand(subscript);
    if (datum.value.kind === 'record') {
      const characters = await this.stringField(datum, 'data');
      if (characters) return this.index(characters, subscript);
      const element = await this.libraryMethod(datum, 'operator[]', [index]);
      if (element) return element;
    } else if (datum.value.kind === 'array' || asImplicitPointer(datum)) {
      const { integer } = await this.frame.gdb.scalar(index.value);
      if (integer === undefined) throw new UserError('An index must be an integer.');
      const element = await this.element(datum, BigInt(integer));
      return { ...element, standing: worst(element.standing, index.standing) };
    }
    return this.compute([await this.operand(datum), '[', index, ']']);
  }

  async callMethod(datum: Datum, name: string, isArrow: boolean, args: readonly Operand[]): Promise<Datum> {
    const object = await this.objectOf(datum, isArrow);
    const known = (await this.stringField(object, name)) ?? (await this.libraryMethod(object, name, args));
    if (known) return known;
    const field = await this.frame.gdb.member(object.value, name);
    if (field) return this.call([await this.operand(partOf(object, field))], args);
    return this.call([await this.operand(object), `.${name}`], args);
  }

  call(callee: Formula, args: readonly Operand[]): Promise<Datum> {
    const list = args.flatMap((argument, index) => (index > 0 ? [', ', argument] : [argument]));
    return this.compute([...callee, '(', ...list, ')'], true);
  }

  private async objectOf(datum: Datum, isArrow: boolean): Promise<Datum> {
    if (datum.value.kind === 'pointer' || datum.value.kind === 'array') return this.dereference(datum);
    if (!isArrow || datum.value.kind !== 'record') return datum;
    return (await this.libraryMethod(datum, 'operator*', [])) ?? datum;
  }

  private async element(datum: Datum, index: bigint): Promise<Datum> {
    if (datum.value.kind === 'array') return partOf(datum, await this.frame.gdb.element(datum.value, index));
    const first = await follow(this.frame, datum);
    return (await followImplicit(this.frame, datum, (Number(index) * first.value.bitSize) / 8)) ?? first;
  }

  /** Optimized code has inlined such methods, so there is nothing to call. gdb's Python stand-ins run instead. */
  private async libraryMethod(object: Datum, name: string, args: readonly Operand[]): Promise<Datum | undefined> {
    const isVector = VECTOR.test(object.value.className ?? '');
    const usedBits = isVector && name !== 'capacity' ? VECTOR_BOUNDS_BITS : undefined;
    const { value, standing } = await operandOf(this.frame, object, usedBits);
    const values = args.map((argument) => argument.value);
    const result = await this.frame.gdb.xmethod(value, name, values);
    if (!result) return undefined;
    const memory = isVector ? CURRENT : (await this.frame.memory()).anywhere();
    const operands = args.map((argument) => argument.standing);
    return throughReference(this.frame, wholeDatum(result, worst(standing, memory, ...operands)));
  }

  /** gdb has no stand-ins for std::string. */
  private async stringField(object: Datum, method: string): Promise<Datum | undefined> {
    const path = STRING_FIELDS.get(method);
    if (!path || !object.value.className?.startsWith('std::__cxx11::basic_string<')) return undefined;
    let field = object;
    for (const name of path) field = await this.member(field, name, false);
    const { value, standing } = await this.operand(field);
    return wholeDatum(value, standing);
  }
}

function explained(error: Error, operands: readonly Operand[]): Error {
  if (!/may-call-functions/.test(error.message)) return error;
  return operands.some(({ value }) => value.kind === 'array' && value.address === undefined)
    ? new UserError('That array is not in memory here, so it can only be indexed.')
    : new UserError('That would call a function of the program. Use the Debug Console or a watch.');
}
