// Copies one unit entry by entry, with its edits, under an abbreviation table of its own.
import { At, Form } from '../dwarf/constants';
import { Die } from '../dwarf/die';
import { type FormValue, LOCAL_REFERENCE_FORMS, readForm } from '../dwarf/forms';
import type { RawUnit } from '../dwarf/raw-unit';
import { ByteReader } from '../elf/byte-reader';
import { FormatError } from '../elf/format-error';
import { AbbreviationWriter, type Layout, readLayouts, type Spec } from './abbreviations';
import type { ByteWriter } from './byte-writer';
import type { EntryEdit, NewAttributes, NewEntry, NewValue, UnitEdits } from './edits';
import { ListWriter } from './list-writer';
import type { References } from './references';

export interface Outputs {
  readonly entries: ByteWriter;
  readonly abbreviations: ByteWriter;
  readonly lists: ByteWriter;
  readonly references: References;
}

interface Attribute extends Spec {
  write(): void;
}

/** The attributes whose section offset is that of a location list. */
const LIST_ATTRIBUTES = new Set<number>([
  At.location,
  0x19,
  0x2a,
  At.dataMemberLocation,
  At.frameBase,
  0x46,
  0x48,
  0x4a,
  0x4d,
]);

class UnitWriter {
  readonly #abbreviations: AbbreviationWriter;
  readonly #lists: ListWriter;

  constructor(
    private readonly unit: RawUnit,
    private readonly edits: UnitEdits,
    private readonly outputs: Outputs,
  ) {
    this.#abbreviations = new AbbreviationWriter(outputs.abbreviations);
    this.#lists = new ListWriter(outputs.lists, unit, outputs.references);
  }

  write(): void {
    const { unit } = this;
    const { entries: out, references } = this.outputs;
    const start = out.length;
    const tableField = unit.offset + (unit.version === 5 ? 8 : 6);
    references.place(unit.offset, start);
    out.bytes(unit.data.subarray(unit.offset, tableField)).unsigned(this.#abbreviations.offset, 4);
    out.bytes(unit.data.subarray(tableField + 4, unit.rootOffset - (unit.typeOffset > 0 ? 4 : 0)));
    if (unit.typeOffset > 0) references.write(out, unit.offset + unit.typeOffset, true);
    this.#copyEntries(readLayouts(new ByteReader(unit.file.section('abbrev'), unit.data.readUInt32LE(tableField))));
    out.closeRecord(start);
    references.closeUnit(start);
    this.#abbreviations.close();
    this.#lists.close();
  }

  #copyEntries(layouts: ReadonlyMap<number, Layout>): void {
    const { unit } = this;
    const { entries: out, references } = this.outputs;
    const open: (EntryEdit | undefined)[] = [];
    for (const reader = new ByteReader(unit.data, unit.rootOffset, unit.end); !reader.isAtEnd;) {
      const offset = reader.position;
      references.place(offset, out.length);
      const code = reader.uleb();
      if (code === 0) {
        this.#endChildren(open.pop()?.children ?? []);
        continue;
      }
      const layout = layouts.get(code);
      if (!layout) throw new FormatError(`abbreviation ${code} is not defined`);
      const edit = this.edits.get(offset);
      const attributes = layout.specs.flatMap((spec) => this.#copied(spec, reader, offset, edit?.attributes));
      const hasChildren = layout.hasChildren || Boolean(edit?.children.length);
      this.#entry(layout.tag, hasChildren, edit ? [...attributes, ...this.#added(edit.attributes)] : attributes);
      if (layout.hasChildren) open.push(edit);
      else if (hasChildren) this.#endChildren(edit!.children);
    }
    if (open.length > 0) throw new FormatError('a unit ends in the middle of an entry');
  }

  #endChildren(added: readonly NewEntry[]): void {
    const { entries: out, references } = this.outputs;
    for (const child of added) {
      references.place(child, out.length);
      this.#entry(child.tag, false, this.#added(child.attributes));
    }
    out.u8(0);
  }

  #entry(tag: number, hasChildren: boolean, specs: readonly Attribute[]): void {
    this.outputs.entries.uleb(this.#abbreviations.codeOf({ tag, hasChildren, specs }));
    for (const attribute of specs) attribute.write();
  }

  #copied(spec: Spec, reader: ByteReader, offset: number, replaced: NewAttributes | undefined): Attribute[] {
    const { unit } = this;
    const { entries: out, references } = this.outputs;
    const { name } = spec;
    const start = reader.position;
    const stored = readForm(reader, spec.form, 4);
    const end = reader.position;
    const { form, value } = stored;
    // Views are written with their list, and lists are named by offset, not through a table.
    if (replaced?.has(name) || name === At.gnuLocviews || name === At.loclistsBase) return [];
    if (LOCAL_REFERENCE_FORMS.has(form))
      return [{ name, form: Form.ref4, write: () => references.write(out, unit.offset + value, true) }];
    if (form === Form.refAddr) return [{ name, form, write: () => references.write(out, value, false) }];
    if (form === Form.loclistx || (form === Form.secOffset && LIST_ATTRIBUTES.has(name)))
      return this.#copiedList(new Die(unit, offset), name, stored);
    const write = (): void => {
      out.bytes(unit.data.subarray(start, end));
      if (form === Form.exprloc)
        references.noteExpression(out, out.length - value, unit.data.subarray(stored.position, end), unit);
    };
    return [{ name, form: spec.form, constant: spec.constant, write }];
  }

  #copiedList(die: Die, name: number, stored: FormValue): Attribute[] {
    const { list, views } = this.#lists.copy(die, name, stored);
    return [this.#offset(name, list), ...(views === undefined ? [] : [this.#offset(At.gnuLocviews, views)])];
  }

  #offset(name: number, offset: number): Attribute {
    return { name, form: Form.secOffset, write: () => this.outputs.entries.unsigned(offset, 4) };
  }

  #added(attributes: NewAttributes): Attribute[] {
    return [...attributes].flatMap(([name, value]) => (value ? [this.#encoded(name, value)] : []));
  }

  #encoded(name: number, value: NewValue): Attribute {
    const { entries: out, references } = this.outputs;
    switch (value.kind) {
      case 'flag':
        return { name, form: Form.flagPresent, write: () => undefined };
      case 'address':
        return { name, form: Form.addr, write: () => out.u64(BigInt(value.address)) };
      case 'text':
        return { name, form: Form.string, write: () => out.bytes(Buffer.from(value.text)).u8(0) };
      case 'locations':
        return this.#offset(name, this.#lists.write(value.entries));
      case 'reference': {
        const { target } = value;
        const isLocal = typeof target !== 'number' || (target >= this.unit.offset && target < this.unit.end);
        return { name, form: isLocal ? Form.ref4 : Form.refAddr, write: () => references.write(out, target, isLocal) };
      }
    }
  }
}

export function writeUnit(unit: RawUnit, edits: UnitEdits, outputs: Outputs): void {
  new UnitWriter(unit, edits, outputs).write();
}
