// Decodes machine code into plain records, so that no Wasm object outlives this file.
import type * as Iced from 'iced-x86';
import type { FileAddress, Module } from '../dwarf/model';
import { FLAGS_REGISTER } from '../machine';
import { loadIced } from './iced';
import { CALL_CLOBBERED, RSP, XMM0 } from './registers';

export interface RegisterOperand {
  readonly kind: 'register';
  /** DWARF number; -1 for a register that is not tracked. */
  readonly register: number;
  readonly size: number;
  /** ah, bh, ch or dh. */
  readonly isHighByte: boolean;
}

export interface MemoryOperand {
  readonly kind: 'memory';
  /** With `rip`, the displacement is the file address itself. */
  readonly base: number | 'rip' | undefined;
  readonly index: number | undefined;
  readonly scale: number;
  readonly displacement: number;
  readonly size: number;
  /** Its address needs more than the fields above: a segment, a vector index or 32-bit registers. */
  readonly isExotic: boolean;
}

export type Operand = RegisterOperand | MemoryOperand | { readonly kind: 'immediate'; readonly value: bigint };

export interface Instruction {
  readonly address: FileAddress;
  readonly length: number;
  /** Lower case, as iced names it: `mov`, `jne`, `addsd`. */
  readonly mnemonic: string;
  /** `stop` never continues: ud2, hlt, int3 or bytes that do not decode. */
  readonly flow: 'next' | 'jump' | 'branch' | 'call' | 'return' | 'stop';
  /** Of a direct jump, branch or call. */
  readonly target: FileAddress | undefined;
  /** Of a branch, setcc or cmovcc: `e`, `ne`, `l` and so on. */
  readonly condition: string | undefined;
  readonly operands: readonly Operand[];
  readonly memory: MemoryOperand | undefined;
  readonly reads: readonly number[];
  /** For a call, all that the ABI lets the callee change. */
  readonly writes: readonly number[];
  /** Through `memory`, or where that is undefined through rsp, rsi or rdi. A call counts as neither. */
  readonly loads: boolean;
  readonly stores: boolean;
}

const DWARF_NUMBER_OF_ENCODING = [0, 2, 1, 3, 7, 6, 4, 5, 8, 9, 10, 11, 12, 13, 14, 15];
const registerOperands: RegisterOperand[] = [];

function describeRegister(iced: typeof Iced, register: Iced.Register): RegisterOperand {
  const { RegisterExt, Register } = iced;
  const full = RegisterExt.fullRegister(register);
  const number = RegisterExt.number(full);
  const vector = RegisterExt.isVectorRegister(register) && number < 16 ? XMM0 + number : -1;
  return {
    kind: 'register',
    register: RegisterExt.isGPR(register) ? DWARF_NUMBER_OF_ENCODING[number]! : vector,
    size: RegisterExt.size(register),
    isHighByte: register >= Register.AH && register <= Register.BH,
  };
}

function registerOperand(iced: typeof Iced, register: Iced.Register): RegisterOperand {
  return (registerOperands[register] ??= describeRegister(iced, register));
}

function memoryOperand(iced: typeof Iced, raw: Iced.Instruction): MemoryOperand {
  const part = (register: Iced.Register): RegisterOperand | undefined =>
    register === iced.Register.None || register === iced.Register.RIP ? undefined : registerOperand(iced, register);
  const [base, index] = [part(raw.memoryBase), part(raw.memoryIndex)];
  const displacement = BigInt.asIntN(64, raw.memoryDisplacement);
  const segment = raw.segmentPrefix;
  return {
    kind: 'memory',
    base: raw.memoryBase === iced.Register.RIP ? 'rip' : base?.register,
    index: index?.register,
    scale: raw.memoryIndexScale,
    displacement: Number(displacement),
    size: iced.MemorySizeExt.size(raw.memorySize),
    isExotic:
      segment === iced.Register.FS ||
      segment === iced.Register.GS ||
      !Number.isSafeInteger(Number(displacement)) ||
      [base, index].some((register) => register !== undefined && register.size !== 8),
  };
}

function operandsOf(iced: typeof Iced, raw: Iced.Instruction): Operand[] {
  const { OpKind } = iced;
  const operands: Operand[] = [];
  for (let position = 0, count = raw.opCount; position < count; position++) {
    const kind = raw.opKind(position);
    if (kind === OpKind.Register) operands.push(registerOperand(iced, raw.opRegister(position)));
    else if (kind === OpKind.Memory) operands.push(memoryOperand(iced, raw));
    else if (kind >= OpKind.Immediate8 && kind <= OpKind.Immediate32to64)
      operands.push({ kind: 'immediate', value: BigInt.asUintN(64, raw.immediate(position)) });
  }
  return operands;
}

function flowOf({ FlowControl }: typeof Iced, raw: Iced.Instruction, mnemonic: string): Instruction['flow'] {
  switch (raw.flowControl) {
    case FlowControl.UnconditionalBranch:
    case FlowControl.IndirectBranch:
      return 'jump';
    case FlowControl.ConditionalBranch:
      return 'branch';
    case FlowControl.Call:
    case FlowControl.IndirectCall:
      return 'call';
    case FlowControl.Return:
      return 'return';
    case FlowControl.Exception:
      return 'stop';
    default:
      return mnemonic === 'hlt' ? 'stop' : 'next';
  }
}

type Effects = Pick<Instruction, 'reads' | 'writes' | 'loads' | 'stores'>;

function effectsOf(iced: typeof Iced, raw: Iced.Instruction, factory: Iced.InstructionInfoFactory): Effects {
  const { OpAccess } = iced;
  const isRead = (access: Iced.OpAccess): boolean => access !== OpAccess.Write && access !== OpAccess.NoMemAccess;
  const isWrite = (access: Iced.OpAccess): boolean => access >= OpAccess.Write && access <= OpAccess.ReadCondWrite;
  const [reads, writes] = [new Set<number>(), new Set<number>()];
  let [loads, stores] = [false, false];
  const info = factory.info(raw);
  for (const used of info.usedRegisters() as Iced.UsedRegister[]) {
    const [{ register }, access] = [registerOperand(iced, used.register), used.access];
    if (register >= 0 && isRead(access)) reads.add(register);
    if (register >= 0 && isWrite(access)) writes.add(register);
    used.free();
  }
  for (const used of info.usedMemory() as Iced.UsedMemory[]) {
    loads ||= isRead(used.access);
    stores ||= isWrite(used.access);
    used.free();
  }
  info.free();
  if (raw.rflagsRead !== 0) reads.add(FLAGS_REGISTER);
  if (raw.rflagsModified !== 0) writes.add(FLAGS_REGISTER);
  return { reads: [...reads], writes: [...writes], loads, stores };
}

const mnemonics: string[] = [];

type Shape = Omit<Instruction, 'address' | 'target'>;

function shapeOf(iced: typeof Iced, raw: Iced.Instruction, factory: Iced.InstructionInfoFactory): Shape {
  const code = raw.mnemonic;
  const mnemonic = (mnemonics[code] ??= iced.Mnemonic[code].toLowerCase());
  const flow = flowOf(iced, raw, mnemonic);
  const operands = operandsOf(iced, raw);
  const { reads, writes, loads, stores } = effectsOf(iced, raw, factory);
  const condition = raw.conditionCode;
  const isCall = flow === 'call';
  return {
    length: raw.length,
    mnemonic,
    flow,
    condition: condition === iced.ConditionCode.None ? undefined : iced.ConditionCode[condition],
    operands,
    memory: operands.find((operand) => operand.kind === 'memory'),
    reads: isCall ? reads.filter((register) => register !== RSP) : reads,
    writes: isCall ? CALL_CLOBBERED : writes,
    loads: loads && !isCall,
    stores: stores && !isCall,
  };
}

/** By an instruction's bytes, or for a direct transfer by its form. Code repeats itself, and asking Wasm is slow. */
const shapes = new Map<string | number, Shape>();
const MAX_SHAPES = 50_000;
const MAX_LENGTH = 15;

export function decode(bytes: Uint8Array, start: FileAddress): Instruction[] {
  const iced = loadIced();
  const decoder = new iced.Decoder(64, bytes, iced.DecoderOptions.None);
  const factory = new iced.InstructionInfoFactory();
  const raw = new iced.Instruction();
  const text = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('latin1');
  const instructions: Instruction[] = [];
  if (shapes.size > MAX_SHAPES) shapes.clear();
  decoder.ip = BigInt(start);
  for (let offset = 0; offset < bytes.length;) {
    decoder.decodeOut(raw);
    const { length } = raw;
    const isDirect = raw.op0Kind === iced.OpKind.NearBranch64;
    const key = isDirect ? raw.code * (MAX_LENGTH + 1) + length : text.slice(offset, offset + length);
    let shape = shapes.get(key);
    if (!shape) {
      shape = shapeOf(iced, raw, factory);
      if (shape.memory?.base !== 'rip' && shape.memory?.isExotic !== true) shapes.set(key, shape);
    }
    instructions.push({
      address: start + offset,
      length,
      mnemonic: shape.mnemonic,
      flow: shape.flow,
      target: isDirect && shape.flow !== 'next' ? Number(raw.nearBranchTarget) : undefined,
      condition: shape.condition,
      operands: shape.operands,
      memory: shape.memory,
      reads: shape.reads,
      writes: shape.writes,
      loads: shape.loads,
      stores: shape.stores,
    });
    offset += length;
  }
  for (const object of [raw, factory, decoder]) object.free();
  return instructions;
}

/** Computes on several elements at once, as vectorized code does. Moves and bitwise idioms do not count. */
export function isPackedArithmetic({ mnemonic }: Instruction): boolean {
  return /^v?(p(add|sub|mul|madd|cmp|min|max|sll|srl|sra|shuf|unpck|ack|avg|sad|abs|movs|movz|blend)|(add|sub|mul|div|min|max|sqrt|cmp|fn?m(add|sub)\d+)p[sd]$|cvtt?(dq2p|p[sd]2))/.test(
    mnemonic,
  );
}

/** The length of a string instruction with a `rep` prefix; 0 for any other. */
export function repeatedLengthAt(module: Module, address: FileAddress): number {
  const bytes = Buffer.from(module.bytesAt(address, 4) ?? []).toString('hex');
  return (/^(6[67])*f[23](6[67])*(4.)?a[4-7a-f]/.exec(bytes)?.[0].length ?? 0) / 2;
}
