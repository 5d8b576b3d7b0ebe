import type { CompileUnit } from './compile-unit';
import { At } from './constants';
import type { DwarfExpression, ExpressionInputs, ExpressionPiece } from './model';
import { decodeOperations, OP_IMPLICIT_VALUE, type Operation, type PlacedOperation } from './operations';
import type { RawUnit } from './raw-unit';

export interface Piece extends ExpressionPiece {
  readonly expression: Expression | undefined;
  /** Where the piece starts within the register or value that holds it. */
  readonly sourceBitOffset: number;
}

/** Operations whose result is the same at every moment of a run. */
const CONSTANT_KINDS = new Set<Operation['kind']>([
  'address',
  'constant',
  'add-constant',
  'typed-constant',
  'pick',
  'drop',
  'swap',
  'rotate',
  'unary',
  'binary',
  'skip',
  'branch',
  'convert',
  'reinterpret',
  'nop',
  'stack-value',
  'implicit-value',
]);
const NOT_IN_MEMORY = new Set<Operation['kind']>([
  'register',
  'stack-value',
  'implicit-value',
  'implicit-pointer',
  'unsupported',
]);

export class Expression implements DwarfExpression {
  private decoded: PlacedOperation[] | undefined;
  private knownPieces: Piece[] | undefined;
  private knownInputs: ExpressionInputs | undefined;
  private knownIsWidenedTest: boolean | undefined;
  private knownIsMarked: boolean | undefined;
  private knownShape: DwarfExpression['shape'] | undefined;

  /** `encoding` is the unit that holds the bytes, which under dwz or LTO need not be `unit`. */
  constructor(
    readonly unit: CompileUnit,
    readonly encoding: RawUnit,
    readonly bytes: Buffer,
  ) {}

  static ofValue(unit: CompileUnit, encoding: RawUnit, value: Uint8Array): Expression {
    const prefix = [OP_IMPLICIT_VALUE];
    let length = value.length;
    for (; length >= 0x80; length >>>= 7) prefix.push((length & 0x7f) | 0x80);
    return new Expression(unit, encoding, Buffer.concat([Buffer.from([...prefix, length]), value]));
  }

  get operations(): readonly PlacedOperation[] {
    return (this.decoded ??= decodeOperations(this.bytes, this.encoding));
  }

  /** Empty unless the expression is a composite. */
  get pieces(): readonly Piece[] {
    return (this.knownPieces ??= this.split());
  }

  get inputs(): ExpressionInputs {
    return (this.knownInputs ??= this.findInputs());
  }

  get shape(): DwarfExpression['shape'] {
    return (this.knownShape ??= this.findShape());
  }

  get isThreadLocal(): boolean {
    return this.operations.some((operation) => operation.kind === 'thread-local');
  }

  get isWidenedTest(): boolean {
    return (this.knownIsWidenedTest ??= this.operations.some(
      (operation) => operation.kind === 'convert' && operation.type?.string(At.name) === 'DW_ATE_unsigned_1',
    ));
  }

  /** gcc marks a location that no assignment has reached yet. */
  get isMarkedUninitialized(): boolean {
    return (this.knownIsMarked ??= this.operations.some((operation) => operation.kind === 'uninitialized'));
  }

  /** The operations without those that only annotate. */
  get effectiveOperations(): readonly PlacedOperation[] {
    return this.operations.filter(({ kind }) => kind !== 'uninitialized' && kind !== 'nop');
  }

  nested(bytes: Buffer): Expression {
    return new Expression(this.unit, this.encoding, bytes);
  }

  private split(): Piece[] {
    const pieces: Piece[] = [];
    let [start, bitOffset] = [0, 0];
    for (const operation of this.operations) {
      if (operation.kind !== 'piece') continue;
      const { bitSize, sourceBitOffset } = operation;
      const expression = operation.start > start ? this.nested(this.bytes.subarray(start, operation.start)) : undefined;
      pieces.push({ bitOffset, bitSize, sourceBitOffset, expression });
      bitOffset += bitSize;
      start = operation.end;
    }
    return pieces;
  }

  private findShape(): DwarfExpression['shape'] {
    if (this.pieces.length > 0) return { kind: 'pieces', pieces: this.pieces };
    const operations = this.effectiveOperations;
    const only = operations.length === 1 ? operations[0] : undefined;
    if (only?.kind === 'register') return { kind: 'register', register: only.register };
    if (only?.kind === 'register-offset') return { kind: 'memory', base: only.register, offset: Number(only.offset) };
    if (only?.kind === 'frame-offset') return { kind: 'memory', base: 'frame', offset: Number(only.offset) };
    if (only?.kind === 'address') return { kind: 'static', address: only.address };
    const isConstant =
      operations.length > 0 && !this.inputs.readsMemory && operations.every(({ kind }) => CONSTANT_KINDS.has(kind));
    return { kind: isConstant ? 'constant' : 'computed' };
  }

  private findInputs(): ExpressionInputs {
    const [registers, entryRegisters, frameOffsets] = [new Set<number>(), new Set<number>(), new Set<number>()];
    let usesParameterReference = false;
    let readsMemory = false;
    let previous: Operation | undefined;
    const endLocation = (): void => {
      readsMemory ||= previous !== undefined && previous.kind !== 'piece' && !NOT_IN_MEMORY.has(previous.kind);
    };
    for (const operation of this.effectiveOperations) {
      if ('register' in operation) registers.add(operation.register);
      else if (operation.kind === 'frame-offset') frameOffsets.add(Number(operation.offset));
      else if (operation.kind === 'parameter') usesParameterReference = true;
      else if (operation.kind === 'dereference') readsMemory = true;
      else if (operation.kind === 'piece') endLocation();
      else if (operation.kind === 'entry-value') {
        for (const inner of this.nested(operation.bytes).operations) {
          if ('register' in inner) entryRegisters.add(inner.register);
        }
      }
      previous = operation;
    }
    endLocation();
    return {
      registers: [...registers],
      entryRegisters: [...entryRegisters],
      frameOffsets: [...frameOffsets],
      usesParameterReference,
      readsMemory,
    };
  }
}
