// Runs call frame instructions for the canonical frame address alone: gdb unwinds the registers.
import { ByteReader } from './byte-reader';
import { FormatError } from './format-error';
import type { UnwindEntry } from './unwind-table';

interface Rule {
  readonly register: number;
  readonly offset: number;
}

export interface FrameRuleRow {
  readonly start: number;
  /** Undefined where an expression gives the address. */
  readonly rule: Rule | undefined;
}

const CFA = {
  advanceLoc1: 0x02,
  advanceLoc2: 0x03,
  advanceLoc4: 0x04,
  rememberState: 0x0a,
  restoreState: 0x0b,
  defCfa: 0x0c,
  defCfaRegister: 0x0d,
  defCfaOffset: 0x0e,
  defCfaExpression: 0x0f,
  expression: 0x10,
  defCfaSigned: 0x12,
  defCfaOffsetSigned: 0x13,
  valExpression: 0x16,
  advanceLoc: 0x40,
  offset: 0x80,
  restore: 0xc0,
} as const;

/** How many LEB128 operands each instruction has that says nothing of the frame address. */
const IGNORED_OPERANDS: Readonly<Record<number, number>> = {
  ...{ 0x00: 0, 0x05: 2, 0x06: 1, 0x07: 1, 0x08: 1, 0x09: 2, 0x11: 2, 0x14: 2, 0x15: 2, 0x2e: 1, 0x2f: 2 },
  ...{ [CFA.offset]: 1, [CFA.restore]: 0 },
};

export function frameRulesOf({ start, common, instructions }: UnwindEntry): FrameRuleRow[] {
  const reader = new ByteReader(
    Buffer.concat([common.instructions, instructions.data.subarray(instructions.position, instructions.end)]),
  );
  const rows: FrameRuleRow[] = [];
  const remembered: (Rule | undefined)[] = [];
  let rule: Rule | undefined;
  let address = start;
  const advance = (delta: number): void => {
    rows.push({ start: address, rule });
    address += delta * common.codeAlignment;
  };
  const setOffset = (offset: number): void => {
    rule &&= { register: rule.register, offset };
  };
  while (!reader.isAtEnd) {
    const byte = reader.u8();
    const opcode = byte & 0xc0 || byte;
    if (opcode === CFA.advanceLoc) advance(byte & 0x3f);
    else if (opcode === CFA.advanceLoc1) advance(reader.u8());
    else if (opcode === CFA.advanceLoc2) advance(reader.u16());
    else if (opcode === CFA.advanceLoc4) advance(reader.u32());
    else if (opcode === CFA.rememberState) remembered.push(rule);
    else if (opcode === CFA.restoreState) rule = remembered.pop();
    else if (opcode === CFA.defCfa) rule = { register: reader.uleb(), offset: reader.uleb() };
    else if (opcode === CFA.defCfaSigned)
      rule = { register: reader.uleb(), offset: reader.sleb() * common.dataAlignment };
    else if (opcode === CFA.defCfaOffset) setOffset(reader.uleb());
    else if (opcode === CFA.defCfaOffsetSigned) setOffset(reader.sleb() * common.dataAlignment);
    else if (opcode === CFA.defCfaRegister) {
      const register = reader.uleb();
      rule &&= { register, offset: rule.offset };
    } else if (opcode === CFA.defCfaExpression) {
      reader.skip(reader.uleb());
      rule = undefined;
    } else if (opcode === CFA.expression || opcode === CFA.valExpression) {
      reader.uleb();
      reader.skip(reader.uleb());
    } else {
      const operands = IGNORED_OPERANDS[opcode];
      if (operands === undefined) throw new FormatError('an unwind table has an unknown instruction');
      for (let index = 0; index < operands; index++) reader.uleb();
    }
  }
  advance(0);
  return rows;
}
