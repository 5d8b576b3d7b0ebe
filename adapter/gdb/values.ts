// Typed calls to the helpers in python/value_*.py. Addresses and bytes cross as hexadecimal text.
import type { Gdb } from './gdb';
import type { FrameSelection } from './helper-calls';

/** A value that gdb holds until the next stop. */
export interface GdbValue {
  readonly id: number;
  readonly type: string;
  readonly kind: 'scalar' | 'pointer' | 'reference' | 'array' | 'record' | 'function' | 'void';
  /** Of a struct or union, with typedefs seen through. */
  readonly className?: string;
  readonly bitSize: number;
  /** Set when it is in memory. */
  readonly address?: string;
  /** Where a bit-field starts in the byte at `address`. */
  readonly bitShift?: number;
  /** Set when it was made with a preview. */
  readonly view?: ValueView;
}

export interface TypeShape {
  readonly kind: string;
  readonly name: string;
  readonly size: number;
  readonly isSigned?: boolean;
  readonly count?: number;
  readonly target?: TypeShape;
  readonly members?: readonly (readonly [name: string, shape: TypeShape])[];
}

/** Finds a variable among gdb's symbols, in the blocks at any of `pcs`. */
export interface VariableQuery {
  readonly name: string;
  readonly line: number;
  readonly pcs: readonly string[];
  readonly shape: TypeShape;
}

export type TypeSource = VariableQuery | { readonly targetOf: number } | { readonly sameAs: number };
export type BitRange = readonly [offset: number, size: number];

export interface SummaryLeaf {
  readonly text: string;
  /** The bits of the whole value that the text depends on. */
  readonly place: BitRange;
  readonly memory: readonly (readonly [address: string, size: number])[];
  /** A pretty printer may have read other memory too. */
  readonly readsAnywhere?: boolean;
  /** Stands for what there was no room for. */
  readonly isRest?: boolean;
  readonly error?: string;
}

export interface ValueView {
  readonly parts: readonly (string | SummaryLeaf)[];
  /** `target`: it is a pointer that can be followed. */
  readonly children: 'none' | 'listed' | 'target';
  /** Of elements, where that is known without walking them. */
  readonly count?: number;
  readonly pointsTo?: string;
}

export interface ViewOptions {
  /** Roughly how many characters the summary may take. */
  readonly length: number;
  /** One of gdb's format letters. */
  readonly letter?: string;
  /** Also report the memory of strings. */
  readonly tracksMemory: boolean;
}

export interface Part {
  readonly value: GdbValue;
  /** Undefined for what lies outside the whole, such as a static member. */
  readonly bitOffset?: number;
}

export interface Child extends Part {
  readonly name: string;
  readonly role: 'member' | 'base' | 'element' | 'printed';
  /** Set when a pretty printer made the child, from the first `usedBits` of the parent. */
  readonly printer?: { readonly usedBits: number; readonly readsAnywhere: boolean };
  readonly view?: ValueView;
}

export type NameLookup =
  | { readonly kind: 'value'; readonly value: GdbValue }
  /** `text` is safe to leave for gdb to resolve. `hidden` is not: gdb would take it from its own view of a frame. */
  | { readonly kind: 'type' | 'text' | 'hidden' | 'absent' };

export interface GdbVariable {
  readonly name: string;
  readonly isParameter: boolean;
  readonly type: string;
  readonly line: number;
  /** Static, or known to be built without optimization. */
  readonly isTrusted: boolean;
  readonly value?: GdbValue;
}

export interface ReturnedValue {
  readonly isExported: boolean;
  readonly type: string;
  readonly value?: GdbValue;
}

export type Template = readonly (string | GdbValue)[];

/** A query is long, so gdb keeps it and gives it a number. */
const queryNumbers = new WeakMap<Gdb, WeakMap<TypeSource, number>>();

export class GdbValues {
  /** `epoch` grows with each stop. `check` throws when the stop has ended. */
  constructor(
    private readonly gdb: Gdb,
    private readonly epoch: number,
    private readonly where: FrameSelection,
    private readonly check: () => void,
    private readonly preview?: ViewOptions,
  ) {}

  /** Its `inMemory` and `fromBytes` give the value's view too, which saves asking twice. */
  previewing(options: ViewOptions | undefined): GdbValues {
    return new GdbValues(this.gdb, this.epoch, this.where, this.check, options);
  }

  inMemory(of: TypeSource, address: bigint): Promise<GdbValue> {
    return this.make(of, { address: hex(address) });
  }

  /** Bytes beyond those given become a hole too. */
  fromBytes(of: TypeSource, bytes: Uint8Array, holes: readonly BitRange[] = []): Promise<GdbValue> {
    return this.make(of, { data: Buffer.from(bytes).toString('hex'), holes });
  }

  threadLocal(query: VariableQuery): Promise<GdbValue> {
    return this.call('thread_local_value', { query });
  }

  view({ id }: GdbValue, options: ViewOptions): Promise<ValueView> {
    return this.ask('view_value', { id, options });
  }

  /** With their views, if `options` is given. */
  children({ id }: GdbValue, start: number, count: number, options?: ViewOptions): Promise<Child[]> {
    return this.call('list_children', { id, start, count, options: options ?? null });
  }

  member({ id }: GdbValue, name: string): Promise<Part | null> {
    return this.call('select_member', { id, name });
  }

  element({ id }: GdbValue, index: bigint): Promise<Part> {
    return this.call('select_element', { id, index: String(index) });
  }

  /** `wholeObject` gives the most derived class. */
  follow({ id }: GdbValue, wholeObject: boolean): Promise<GdbValue> {
    return this.ask('follow_pointer', { id, wholeObject });
  }

  apply(template: Template, mayCall: boolean): Promise<{ value: GdbValue; hasCalled: boolean }> {
    const numbered = template.map((part) => (typeof part === 'string' ? part : part.id));
    return this.call('apply_operation', { template: numbered, mayCall });
  }

  /** Null when gdb has no Python stand-in for that method. */
  xmethod({ id }: GdbValue, name: string, args: readonly GdbValue[]): Promise<GdbValue | null> {
    return this.call('call_xmethod', { id, name, arguments: args.map((argument) => argument.id) });
  }

  scalar({ id }: GdbValue): Promise<{ isTrue: boolean; integer?: string }> {
    return this.call('read_scalar', { id });
  }

  async bytesToAssign(target: GdbValue, source: GdbValue): Promise<Uint8Array> {
    const converted = await this.call<string>('convert_for_assignment', { target: target.id, source: source.id });
    return Buffer.from(converted, 'hex');
  }

  lookUp(name: string): Promise<NameLookup> {
    return this.call('look_up_name', { name });
  }

  variables(): Promise<GdbVariable[]> {
    return this.call('gdb_variables', {});
  }

  returned(callee: bigint): Promise<ReturnedValue | null> {
    return this.call('returned_value', { address: hex(callee) });
  }

  expandMacros(text: string): Promise<string> {
    return this.gdb.python('expand_macros', { text }, this.where);
  }

  registerNames(): Promise<Record<'general' | 'vector' | 'float', string[]>> {
    return this.gdb.python('register_names', {}, this.where);
  }

  private async make(source: TypeSource, contents: object): Promise<GdbValue> {
    if (!queryNumbers.has(this.gdb)) queryNumbers.set(this.gdb, new WeakMap());
    const known = queryNumbers.get(this.gdb)!;
    const queried = known.get(source);
    const of = queried === undefined ? source : { queried };
    const made = await this.ask<GdbValue & { queried?: number }>('make_value', {
      of,
      ...contents,
      preview: this.preview,
    });
    if (made.queried !== undefined) known.set(source, made.queried);
    return made;
  }

  private async ask<Result>(name: string, args: object): Promise<Result> {
    this.check();
    return this.gdb.ask(name, { epoch: this.epoch, ...args }, this.where);
  }

  private async call<Result>(name: string, args: object): Promise<Result> {
    this.check();
    return this.gdb.python(name, { epoch: this.epoch, ...args }, this.where);
  }
}

export function hex(address: bigint): string {
  return `0x${BigInt.asUintN(64, address).toString(16)}`;
}
