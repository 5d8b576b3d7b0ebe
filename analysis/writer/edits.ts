// Changes to a unit's entries. Offsets, also those inside expressions, are the input's; the writer moves them.
import type { AddressRange, FileAddress } from '../dwarf/model';

export interface ListEntry extends AddressRange {
  readonly bytes: Uint8Array;
}

export type NewValue =
  | { readonly kind: 'flag' }
  | { readonly kind: 'address'; readonly address: FileAddress }
  | { readonly kind: 'text'; readonly text: string }
  /** An offset in .debug_info, or an entry that is added to the same unit. */
  | { readonly kind: 'reference'; readonly target: number | NewEntry }
  | { readonly kind: 'locations'; readonly entries: readonly ListEntry[] };

/** By attribute. In an edit, undefined removes it. */
export type NewAttributes = Map<number, NewValue | undefined>;

export interface NewEntry {
  readonly tag: number;
  readonly attributes: NewAttributes;
}

export interface EntryEdit {
  readonly attributes: NewAttributes;
  /** They follow the children that it has. */
  readonly children: NewEntry[];
}

/** By the entry's offset. */
export type UnitEdits = Map<number, EntryEdit>;
