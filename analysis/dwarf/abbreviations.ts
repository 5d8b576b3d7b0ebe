import { ByteReader } from '../elf/byte-reader';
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
  /** Of the attributes, in order. */
  readonly names: readonly number[];
  /** How to pass over the attributes: a count of bytes, or the negated code of a form whose size varies. */
  readonly skipPlan: readonly number[];
}

/** Read only as far as the codes asked for, since most units are never opened past their first entry. */
export class AbbreviationTable {
  private readonly known = new Map<number, Abbreviation>();
  private readonly positions = new Map<number, number>();
  private searched: number;

  constructor(
    private readonly reader: ByteReader,
    private readonly offsetSize: number,
  ) {
    this.searched = reader.position;
  }

  get(code: number): Abbreviation {
    let abbreviation = this.known.get(code);
    if (!abbreviation) {
      const { data, end } = this.reader;
      this.known.set(code, (abbreviation = this.read(new ByteReader(data, this.positionOf(code), end))));
    }
    return abbreviation;
  }

  skipAttributes(entry: ByteReader, { skipPlan }: Abbreviation): void {
    for (let index = 0; index < skipPlan.length; index++) {
      const step = skipPlan[index]!;
      if (step >= 0) entry.skip(step);
      else if (step === -Form.exprloc) entry.skip(entry.uleb());
      else readForm(entry, -step, this.offsetSize);
    }
  }

  private positionOf(code: number): number {
    const { reader, positions } = this;
    for (reader.position = this.searched; !positions.has(code); this.searched = reader.position) {
      const nextCode = reader.uleb();
      if (nextCode === 0) throw new FormatError(`abbreviation ${code} is not defined`);
      const start = reader.position;
      reader.uleb();
      reader.skip(1);
      for (let form = -1; form !== 0;) {
        reader.uleb();
        if ((form = reader.uleb()) === Form.implicitConst) reader.sleb();
      }
      positions.set(nextCode, start);
    }
    return positions.get(code)!;
  }

  private read(reader: ByteReader): Abbreviation {
    const tag = reader.uleb();
    const hasChildren = reader.u8() !== 0;
    const attributes: AttributeSpec[] = [];
    const skipPlan: number[] = [];
    const names: number[] = [];
    let fixedBytes = 0;
    for (;;) {
      const name = reader.uleb();
      const form = reader.uleb();
      if (form === 0) return { tag, hasChildren, attributes, names, skipPlan: [...skipPlan, fixedBytes] };
      names.push(name);
      attributes.push({ name, form, implicitValue: form === Form.implicitConst ? reader.sleb() : 0 });
      const size = fixedSizeOf(form, this.offsetSize);
      if (size === undefined) skipPlan.push(fixedBytes, -form);
      fixedBytes = size === undefined ? 0 : fixedBytes + size;
    }
  }
}
