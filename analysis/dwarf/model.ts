// What the rest of Candor sees of a binary and its debug information. Everything is read lazily and cached,
// so each object here has one identity and can key a Map.
import type { ElfFile } from '../elf/elf-file';

/** An address as the ELF file gives it. Run-time addresses are bigints, so the two cannot be mixed up. */
export type FileAddress = number;

export interface AddressRange {
  readonly start: FileAddress;
  readonly end: FileAddress;
}

/** An address and a location view: one of the moments that share that address. */
export interface ViewedAddress {
  readonly address: FileAddress;
  readonly view: number;
}

/** One object for each path in a unit. */
export interface SourceFile {
  /** Absolute and normalized, as the build saw it. */
  readonly path: string;
  readonly md5?: string;
}

export interface SourcePosition {
  readonly file: SourceFile;
  readonly line: number;
  /** In bytes, from 1; 0 when unknown. */
  readonly column: number;
}

export interface LineRow extends SourcePosition, ViewedAddress {
  readonly isStatement: boolean;
  readonly isPrologueEnd: boolean;
  readonly discriminator: number;
}

export interface Unit {
  readonly module: Module;
  readonly path: string;
  readonly directory: string;
  readonly producer: string;
  readonly compiler: 'gcc' | 'clang' | 'other';
  readonly language: 'c' | 'c++' | 'other';
  readonly files: readonly SourceFile[];
  /** In address and view order, without end-of-sequence rows. */
  readonly rows: readonly LineRow[];
  /** The functions that have code. */
  readonly functions: readonly DebugFunction[];
  /** Variables with static storage at file or namespace level. */
  readonly globals: readonly Variable[];
  /** Those that are, or have inlined, a function whose name or linkage name matches. Far cheaper than `instances`. */
  functionsWithName(matches: (name: string) => boolean): readonly DebugFunction[];
  /** A typedef, base type, `struct x`, `union x` or `enum x`; undefined when absent or ambiguous. */
  typeNamed(name: string): DataType | undefined;
  enumeratorNamed(name: string): { readonly value: bigint; readonly type: DataType } | undefined;
}

/** A function's out-of-line copy or clone, with all its parts, hot and cold. */
export interface DebugFunction {
  readonly unit: Unit;
  readonly entry: FileAddress;
  readonly ranges: readonly AddressRange[];
  readonly root: Instance;
  /** The root, then every inline instance below it, parents first. Those with empty ranges are included. */
  readonly instances: readonly Instance[];
  /** The rows inside `ranges`, in address and view order. */
  readonly rows: readonly LineRow[];
  readonly frameBase: DwarfExpression | undefined;
  readonly callSites: readonly CallSite[];
  /** The compiler promises a call site for every tail call. */
  readonly describesAllTailCalls: boolean;
  readonly isOptimized: boolean;
  /** The innermost scope whose ranges hold the address. */
  scopeAt(address: FileAddress): Scope;
}

export interface Scope {
  /** For the body of an inline instance, the caller's scope. */
  readonly parent: Scope | undefined;
  /** Nested blocks and the bodies of instances inlined here. */
  readonly children: readonly Scope[];
  readonly instance: Instance;
  readonly ranges: readonly AddressRange[];
  /** In declaration order, with those that only the abstract origin lists. */
  readonly variables: readonly Variable[];
}

/** One copy of a source function: out of line, or inlined into another instance. */
export interface Instance {
  readonly owner: DebugFunction;
  readonly caller: Instance | undefined;
  readonly body: Scope;
  /** As declared, with template arguments but no scope. */
  readonly name: string;
  readonly qualifiedName: string;
  readonly linkageName: string | undefined;
  /** Where the definition names the function. */
  readonly declaration: SourcePosition | undefined;
  /** The call that was inlined. */
  readonly callPosition: SourcePosition | undefined;
  readonly entry: ViewedAddress | undefined;
  readonly returnType: DataType;
  /** In the order of the source's parameter list, `this` first. */
  readonly parameters: readonly Variable[];
  /** Equal for all copies of one source function within a module. */
  readonly originId: number;
  /** What a name in its body means, perhaps with `::`, if that is a number which the compiler has recorded. */
  constantNamed(name: string): Constant | undefined;
  /** The same for a template's parameter, or a typedef of its own or of its class. */
  aliasNamed(name: string): DataType | undefined;
}

export interface Constant {
  readonly type: DataType;
  readonly bytes: Uint8Array;
}

export interface Variable {
  readonly name: string;
  readonly isParameter: boolean;
  readonly isArtificial: boolean;
  /** Has static or thread storage. */
  readonly isStatic: boolean;
  readonly declaration: SourcePosition | undefined;
  readonly type: DataType;
  /** Undefined for a global. */
  readonly scope: Scope | undefined;
  readonly location: Location;
  /** Equal for all copies of one source variable within a module; what a parameter reference names. */
  readonly originId: number;
}

export type Location =
  | { readonly kind: 'none' }
  /** One expression for the whole scope. `DW_AT_const_value` arrives as an implicit value. */
  | { readonly kind: 'fixed'; readonly expression: DwarfExpression }
  | { readonly kind: 'list'; readonly entries: readonly LocationEntry[]; readonly hasViews: boolean }
  | { readonly kind: 'unreadable'; readonly reason: string };

/** Holds from `start` up to, and not at, `end`. Views are 0 where the compiler gives none. */
export interface LocationEntry {
  readonly start: ViewedAddress;
  readonly end: ViewedAddress;
  readonly expression: DwarfExpression;
}

/** What an expression needs from the machine, known without running it. */
export interface ExpressionInputs {
  /** DWARF register numbers read in the frame itself. */
  readonly registers: readonly number[];
  /** Registers read through `DW_OP_entry_value`. */
  readonly entryRegisters: readonly number[];
  /** Offsets used with `DW_OP_fbreg`. */
  readonly frameOffsets: readonly number[];
  readonly usesParameterReference: boolean;
  /** It dereferences an address, or is itself a memory location. */
  readonly readsMemory: boolean;
}

export interface DwarfExpression {
  readonly unit: Unit;
  readonly bytes: Uint8Array;
  readonly inputs: ExpressionInputs;
  /** Only gdb can find such a variable. */
  readonly isThreadLocal: boolean;
  /** gcc says that no assignment has reached this location yet. */
  readonly isMarkedUninitialized: boolean;
  /** clang's result of a comparison, which it goes on describing after it has inverted the comparison. */
  readonly isWidenedTest: boolean;
  /** The common forms, which analyses can reason about. */
  readonly shape:
    | { readonly kind: 'register'; readonly register: number }
    | { readonly kind: 'memory'; readonly base: number | 'frame'; readonly offset: number }
    | { readonly kind: 'static'; readonly address: FileAddress }
    | { readonly kind: 'constant' }
    | { readonly kind: 'pieces'; readonly pieces: readonly ExpressionPiece[] }
    | { readonly kind: 'computed' };
}

export interface ExpressionPiece {
  readonly bitOffset: number;
  readonly bitSize: number;
  /** Undefined for a piece that has no location. */
  readonly expression: DwarfExpression | undefined;
}

export interface CallSite {
  readonly owner: DebugFunction;
  readonly scope: Scope;
  /** The address after the call or jump instruction. */
  readonly returnAddress: FileAddress | undefined;
  /** The instruction itself; clang gives this instead for tail calls. */
  readonly callAddress: FileAddress | undefined;
  readonly isTailCall: boolean;
  readonly callee: { readonly name: string; readonly linkageName?: string; readonly entry?: FileAddress } | undefined;
  /** The callee has a definition in the debug information, and is not merely declared or an alias. */
  readonly isCalleeDefined: boolean;
  readonly target: DwarfExpression | undefined;
  readonly arguments: readonly CallArgument[];
}

export interface CallArgument {
  readonly location: DwarfExpression | undefined;
  readonly parameterOriginId: number | undefined;
  readonly value: DwarfExpression | undefined;
  readonly dataValue: DwarfExpression | undefined;
}

/** A type with its typedefs and qualifiers seen through; `name` keeps the spelling of the source. */
export type DataType = { readonly name: string; readonly size: number; readonly isVolatile: boolean } & (
  | { readonly kind: 'integer'; readonly isSigned: boolean; readonly flavor: 'plain' | 'char' | 'bool' | 'enum' }
  | { readonly kind: 'float' }
  | { readonly kind: 'pointer' | 'reference'; readonly target: DataType }
  | { readonly kind: 'array'; readonly element: DataType; readonly count: number | undefined }
  | { readonly kind: 'struct' | 'union'; readonly members: readonly Member[] }
  | { readonly kind: 'void' | 'function' | 'unknown' }
);

export interface Member {
  /** Empty for an anonymous struct or union. */
  readonly name: string;
  readonly type: DataType;
  readonly bitOffset: number;
  /** Set for a bit-field. */
  readonly bitSize: number | undefined;
  readonly isBaseClass: boolean;
}

export interface ElfSymbol {
  readonly name: string;
  readonly address: FileAddress;
  readonly size: number;
}

/** The canonical frame address is this register plus this offset. */
export interface FrameRule {
  readonly register: number;
  readonly offset: number;
}

/** An executable or shared library, with its debug file if it has one. */
export interface Module {
  readonly path: string;
  readonly hasDebugInfo: boolean;
  /** Segments, entry, build id and kind: what the load bias is computed from. */
  readonly elf: ElfFile;
  /** Why parts of the debug information have been left out so far, such as a missing .dwo file. */
  readonly problems: readonly string[];
  /** The loaded bytes from `address` on, at most `length`; undefined outside the file's contents. */
  bytesAt(address: FileAddress, length: number): Uint8Array | undefined;
  /** In a segment that the program cannot write and that no relocation changes. */
  isReadOnly(address: FileAddress): boolean;
  symbolAt(address: FileAddress): ElfSymbol | undefined;
  symbolNamed(name: string): ElfSymbol | undefined;
  /** The symbol that a PLT entry or GOT slot at this address stands for. */
  importAt(address: FileAddress): string | undefined;
  pltEntriesOf(symbol: string): readonly FileAddress[];
  /** The GOT slot through which the PLT entry at this address jumps. */
  slotOfPltEntry(address: FileAddress): FileAddress | undefined;
  /** More than one for aliases, and for identical functions that were folded. */
  symbolsStartingAt(address: FileAddress): readonly ElfSymbol[];
  /** The function or part of one that holds the address, by the unwind tables, which stripping keeps. */
  unwindRangeAt(address: FileAddress): AddressRange | undefined;
  frameRuleAt(address: FileAddress): FrameRule | undefined;
  /** From the exception tables: where unwinding resumes for calls in each range. */
  landingPadsOf(range: AddressRange): readonly (AddressRange & { readonly pad: FileAddress })[];
  functionAt(address: FileAddress): DebugFunction | undefined;
  /** Units whose line table lists a matching file. Reads only the tables' headers. */
  unitsWithFile(matches: (path: string) => boolean): readonly Unit[];
  /** At least those with a copy of a function whose name or linkage name, less template arguments, is this. */
  unitsWithFunction(identifier: string): readonly Unit[];
  units(): Iterable<Unit>;
}
