// Abbreviation tables, copied exactly: a shared constant may not fit a JavaScript number.
import { Form } from '../dwarf/constants';
import type { ByteReader } from '../elf/byte-reader';
import { memo } from '../memo';
import type { ByteWriter } from './byte-writer';

export interface Spec {
  readonly name: number;
  readonly form: number;
  readonly constant?: bigint;
}

export interface Layout {
  readonly tag: number;
  readonly hasChildren: boolean;
  readonly specs: readonly Spec[];
}

export function readLayouts(reader: ByteReader): Map<number, Layout> {
  const layouts = new Map<number, Layout>();
  for (let code = reader.uleb(); code !== 0; code = reader.isAtEnd ? 0 : reader.uleb()) {
    const [tag, hasChildren, specs] = [reader.uleb(), reader.u8() !== 0, [] as Spec[]];
    for (let name = reader.uleb(), form = reader.uleb(); form !== 0; name = reader.uleb(), form = reader.uleb())
      specs.push({ name, form, constant: form === Form.implicitConst ? reader.bigLeb(true) : undefined });
    layouts.set(code, { tag, hasChildren, specs });
  }
  return layouts;
}

/** One unit's table, written as layouts are first used. */
export class AbbreviationWriter {
  readonly offset: number;
  readonly #codes = new Map<string, number>();

  constructor(private readonly out: ByteWriter) {
    this.offset = out.length;
  }

  codeOf({ tag, hasChildren, specs }: Layout): number {
    const key = `${tag} ${hasChildren} ${specs.map(({ name, form, constant }) => `${name} ${form} ${constant}`).join()}`;
    return memo(this.#codes, key, () => {
      const code = this.#codes.size + 1;
      this.out.uleb(code).uleb(tag).u8(Number(hasChildren));
      for (const { name, form, constant } of specs) {
        this.out.uleb(name).uleb(form);
        if (constant !== undefined) this.out.sleb(constant);
      }
      this.out.u8(0, 0);
      return code;
    });
  }

  close(): void {
    this.out.u8(0);
  }
}
