import { ByteReader } from '../elf/byte-reader';
import { FormatError } from '../elf/format-error';
import type { Abbreviation } from './abbreviations';
import { At, Form } from './constants';
import {
  BLOCK_FORMS,
  CONSTANT_FORMS,
  type FormValue,
  LOCAL_REFERENCE_FORMS,
  readForm,
  SUPPLEMENTARY_REFERENCE_FORMS,
} from './forms';
import { MAX_CHAIN } from './limits';
import type { RawUnit } from './raw-unit';

/** A debugging information entry. Its methods throw a FormatError on damage. */
export class Die {
  readonly tag: number;
  private readonly abbreviation: Abbreviation;
  private readonly attributesOffset: number;
  private knownOrigin: Die | undefined;
  private knownLineage: readonly Die[] | undefined;
  private values: FormValue[] | undefined;

  constructor(
    readonly unit: RawUnit,
    readonly offset: number,
  ) {
    const reader = new ByteReader(unit.data, offset, unit.end);
    this.abbreviation = unit.abbreviations.get(reader.uleb());
    this.tag = this.abbreviation.tag;
    this.attributesOffset = reader.position;
  }

  get parent(): Die | undefined {
    return this.unit.tree.parentOf(this);
  }

  get children(): Die[] {
    return this.abbreviation.hasChildren ? this.unit.tree.childrenOf(this) : [];
  }

  childrenTagged(tags: ReadonlySet<number>): Die[] {
    return this.abbreviation.hasChildren ? this.unit.tree.childrenOf(this, tags) : [];
  }

  /** The abstract entry of which this is a copy, or else itself. */
  get origin(): Die {
    return (this.knownOrigin ??= this.chain((die) => die.reference(At.abstractOrigin)).at(-1) ?? this);
  }

  /** This entry, then those from which it takes the attributes that it lacks. */
  get lineage(): readonly Die[] {
    return (this.knownLineage ??= this.chain(
      (die) => die.reference(At.abstractOrigin) ?? die.reference(At.specification),
    ));
  }

  /** The nearest of the lineage that has the attribute. */
  holderOf(name: number): Die | undefined {
    return this.has(name) ? this : this.lineage.find((die) => die.has(name));
  }

  has(name: number): boolean {
    return this.abbreviation.names.includes(name);
  }

  attribute(name: number): FormValue | undefined {
    const { attributes, names } = this.abbreviation;
    const index = names.indexOf(name);
    if (index < 0) return undefined;
    // Searches read the origin of every inlined copy, which comes first, and nothing else of it.
    if (name === At.abstractOrigin && index === 0 && !this.values)
      return readForm(this.readerAt(this.attributesOffset), attributes[0]!.form, this.unit.offsetSize);
    if (!this.values) {
      const reader = this.readerAt(this.attributesOffset);
      this.values = attributes.map((spec) => readForm(reader, spec.form, this.unit.offsetSize, spec.implicitValue));
    }
    return this.values[index];
  }

  flag(name: number): boolean {
    return Boolean(this.attribute(name)?.value);
  }

  /** A constant or a section offset. */
  number(name: number): number | undefined {
    const stored = this.attribute(name);
    return stored && (CONSTANT_FORMS.has(stored.form) || stored.form === Form.secOffset) ? stored.value : undefined;
  }

  /** Exact. Compilers use a signed form for every negative number, so the fixed-size forms count as unsigned. */
  bigNumber(name: number): bigint | undefined {
    const stored = this.attribute(name);
    if (!stored || !CONSTANT_FORMS.has(stored.form)) return undefined;
    if (Number.isSafeInteger(stored.value)) return BigInt(stored.value);
    if (stored.form === Form.implicitConst) throw new FormatError('a shared constant is too large to read exactly');
    const reader = this.readerAt(stored.position);
    return stored.form === Form.data8 ? reader.bigU64() : reader.bigLeb(stored.form === Form.sdata);
  }

  string(name: number): string | undefined {
    const stored = this.attribute(name);
    return stored && this.unit.stringOf(stored);
  }

  address(name: number): number | undefined {
    const stored = this.attribute(name);
    return stored && this.unit.addressOf(stored);
  }

  block(name: number): Buffer | undefined {
    const stored = this.attribute(name);
    return stored && BLOCK_FORMS.has(stored.form) ? this.readerAt(stored.position).bytes(stored.value) : undefined;
  }

  reference(name: number): Die | undefined {
    const stored = this.attribute(name);
    if (!stored) return undefined;
    const { unit } = this;
    if (LOCAL_REFERENCE_FORMS.has(stored.form)) return unit.dieAt(unit.offset + stored.value);
    if (stored.form === Form.refAddr) return unit.file.dieAt(stored.value);
    if (SUPPLEMENTARY_REFERENCE_FORMS.has(stored.form)) return unit.file.supplementary.dieAt(stored.value);
    if (stored.form !== Form.refSig8) return undefined;
    const type = unit.file.typeWithSignature(this.readerAt(stored.position).bigU64());
    if (!type) throw new FormatError('a type unit is missing');
    return type;
  }

  private readerAt(position: number): ByteReader {
    return new ByteReader(this.unit.data, position, this.unit.end);
  }

  private chain(next: (die: Die) => Die | undefined): Die[] {
    const chain: Die[] = [this];
    // gcc's link-time optimizer can make an entry its own origin.
    for (let die = next(this); die && die !== chain.at(-1); die = next(die)) {
      if (chain.push(die) > MAX_CHAIN) throw new FormatError(`origins chain further than the limit of ${MAX_CHAIN}`);
    }
    return chain;
  }
}
