import type { ByteReader } from '../elf/byte-reader';
import { FormatError } from '../elf/format-error';
import { Form } from './constants';
import { fixedSizeOf, readForm } from './forms';

export interface AttributeSpec {
  readonly name: number;
  readonly form: number;
  readonly implicitValue: number;
}

export interface Abbreviation {
  readonly tag: number;
  readonly hasChildren: boolean;
  readonly attributes: readonly AttributeSpec[];
  /** From an attribute's name to its place in `attributes`. */
  readonly indexes: ReadonlyMap<number, number>;
  /** How to pass over the attributes: a count of bytes, or the negated code of a form whose size varies. */
  readonly skipPlan: readonly number[];
}

/** Read only as far as the codes asked for, since most units are never opened past their first entry. */
export class AbbreviationTable {
  private readonly known = new Map<number, Abbreviation>();

  constructor(
    private readonly reader: ByteReader,
    private readonly offsetSize: number,
  ) {}

  get(code: number): Abbreviation {
    for (;;) {
      const abbreviation = this.known.get(code);
      if (abbreviation) return abbreviation;
      const start = this.reader.position;
      try {
        const nextCode = this.reader.uleb();
        if (nextCode === 0) throw new FormatError(`abbreviation ${code} is not defined`);
        this.known.set(nextCode, this.readNext());
      } catch (error) {
        this.reader.position = start;
        throw error;
      }
    }
  }

  skipAttributes(entry: ByteReader, { skipPlan }: Abbreviation): void {
    for (let index = 0; index < skipPlan.length; index++) {
      const step = skipPlan[index]!;
      if (step >= 0) entry.skip(step);
      else if (step === -Form.exprloc) entry.skip(entry.uleb());
      else readForm(entry, -step, this.offsetSize);
    }
  }

  private readNext(): Abbreviation {
    const { reader } = this;
    const tag = reader.uleb();
    const hasChildren = reader.u8() !== 0;
    const attributes: AttributeSpec[] = [];
    const skipPlan: number[] = [];
    const indexes = new Map<number, number>();
    let fixedBytes = 0;
    for (;;) {
      const name = reader.uleb();
      const form = reader.uleb();
      if (form === 0) return { tag, hasChildren, attributes, indexes, skipPlan: [...skipPlan, fixedBytes] };
      if (!indexes.has(name)) indexes.set(name, attributes.length);
      attributes.push({ name, form, implicitValue: form === Form.implicitConst ? reader.sleb() : 0 });
      const size = fixedSizeOf(form, this.offsetSize);
      if (size === undefined) skipPlan.push(fixedBytes, -form);
      fixedBytes = size === undefined ? 0 : fixedBytes + size;
    }
  }
}
