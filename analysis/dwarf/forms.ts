import type { ByteReader } from '../elf/byte-reader';
import { FormatError } from '../elf/format-error';
import { Form } from './constants';

/** An attribute's value as it is stored. Its unit knows what an index or offset means. */
export interface FormValue {
  readonly form: number;
  /** The number, index or offset; for a block, its length. */
  readonly value: number;
  /** Where the value starts in its section; for a block, where its contents do. */
  readonly position: number;
}

const FORMS_BY_SIZE: readonly (readonly [number, readonly number[]])[] = [
  [0, [Form.flagPresent, Form.implicitConst]],
  [1, [Form.data1, Form.flag, Form.ref1, Form.strx1, Form.addrx1]],
  [2, [Form.data2, Form.ref2, Form.strx2, Form.addrx2]],
  [3, [Form.strx3, Form.addrx3]],
  [4, [Form.data4, Form.ref4, Form.refSup4, Form.strx4, Form.addrx4]],
  [8, [Form.addr, Form.data8, Form.ref8, Form.refSig8, Form.refSup8]],
];
const FIXED_SIZES = new Map(FORMS_BY_SIZE.flatMap(([size, forms]) => forms.map((form) => [form, size] as const)));
const formSet = (...forms: number[]): ReadonlySet<number> => new Set(forms);
const OFFSET_FORMS = formSet(
  Form.strp,
  Form.lineStrp,
  Form.secOffset,
  Form.refAddr,
  Form.strpSup,
  Form.gnuRefAlt,
  Form.gnuStrpAlt,
);
const ULEB_FORMS = formSet(
  Form.udata,
  Form.refUdata,
  Form.strx,
  Form.addrx,
  Form.loclistx,
  Form.rnglistx,
  Form.gnuAddrIndex,
  Form.gnuStrIndex,
);

export const BLOCK_FORMS = formSet(Form.block, Form.block1, Form.block2, Form.block4, Form.exprloc, Form.data16);
export const CONSTANT_FORMS = formSet(
  Form.data1,
  Form.data2,
  Form.data4,
  Form.data8,
  Form.sdata,
  Form.udata,
  Form.implicitConst,
);
export const STRING_INDEX_FORMS = formSet(Form.strx, Form.strx1, Form.strx2, Form.strx3, Form.strx4, Form.gnuStrIndex);
export const ADDRESS_INDEX_FORMS = formSet(
  Form.addrx,
  Form.addrx1,
  Form.addrx2,
  Form.addrx3,
  Form.addrx4,
  Form.gnuAddrIndex,
);
export const LOCAL_REFERENCE_FORMS = formSet(Form.ref1, Form.ref2, Form.ref4, Form.ref8, Form.refUdata);
export const SUPPLEMENTARY_REFERENCE_FORMS = formSet(Form.gnuRefAlt, Form.refSup4, Form.refSup8);

export function fixedSizeOf(form: number, offsetSize: number): number | undefined {
  return FIXED_SIZES.get(form) ?? (OFFSET_FORMS.has(form) ? offsetSize : undefined);
}

function readBlockLength(reader: ByteReader, form: number): number {
  if (form === Form.exprloc || form === Form.block) return reader.uleb();
  if (form === Form.block1) return reader.u8();
  if (form === Form.block2) return reader.u16();
  if (form === Form.block4) return reader.u32();
  if (form === Form.data16) return 16;
  throw new FormatError(`attribute form 0x${form.toString(16)} is unknown`);
}

export function readForm(reader: ByteReader, statedForm: number, offsetSize: number, implicitValue = 0): FormValue {
  const form = statedForm === Form.indirect ? reader.uleb() : statedForm;
  const { position } = reader;
  const size = fixedSizeOf(form, offsetSize);
  if (size === 0) return { form, value: form === Form.flagPresent ? 1 : implicitValue, position };
  if (size !== undefined) return { form, value: reader.unsigned(size), position };
  if (ULEB_FORMS.has(form)) return { form, value: reader.uleb(), position };
  if (form === Form.sdata) return { form, value: reader.sleb(), position };
  if (form === Form.string) return { form, value: 0, position: reader.skipString() };
  const length = readBlockLength(reader, form);
  return { form, value: length, position: reader.skip(length) };
}
