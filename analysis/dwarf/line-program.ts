import { ByteReader } from '../elf/byte-reader';
import type { LineHeader } from './line-header';
import type { LineRow, SourceFile } from './model';

export interface LineSequence {
  readonly rows: readonly LineRow[];
  readonly end: number;
}

const Standard = {
  extended: 0,
  copy: 1,
  advancePc: 2,
  advanceLine: 3,
  setFile: 4,
  setColumn: 5,
  negateStmt: 6,
  constAddPc: 8,
  fixedAdvancePc: 9,
  setPrologueEnd: 10,
} as const;
const Extended = { endSequence: 1, setAddress: 2, setDiscriminator: 4 } as const;
const UNKNOWN_FILE: SourceFile = { path: '<unknown>' };

/** Views are not stored. They count the rows since the address was last set or advanced, as the assembler did. */
function readSequence(reader: ByteReader, header: LineHeader): LineSequence {
  const { opcodeBase, lineBase, lineRange, instructionLength, files } = header;
  const rows: LineRow[] = [];
  let address = 0;
  let view = 0;
  let line = 1;
  let column = 0;
  let discriminator = 0;
  let file = files[1] ?? UNKNOWN_FILE;
  let isStatement = header.startsAsStatement;
  let isPrologueEnd = false;
  for (;;) {
    const opcode = reader.u8();
    const isSpecial = opcode >= opcodeBase;
    let steps = 0;
    if (isSpecial) {
      steps = Math.floor((opcode - opcodeBase) / lineRange);
      line += lineBase + ((opcode - opcodeBase) % lineRange);
    } else if (opcode === Standard.setColumn) column = reader.uleb();
    else if (opcode === Standard.negateStmt) isStatement = !isStatement;
    else if (opcode === Standard.advanceLine) line += reader.sleb();
    else if (opcode === Standard.advancePc) steps = reader.uleb();
    else if (opcode === Standard.constAddPc) steps = Math.floor((255 - opcodeBase) / lineRange);
    // The one advance that keeps counting views.
    else if (opcode === Standard.fixedAdvancePc) address += reader.u16();
    else if (opcode === Standard.setFile) file = files[reader.uleb()] ?? UNKNOWN_FILE;
    else if (opcode === Standard.setPrologueEnd) isPrologueEnd = true;
    else if (opcode === Standard.extended) {
      const operands = new ByteReader(reader.data, reader.skip(reader.uleb()), reader.position);
      const extended = operands.u8();
      if (extended === Extended.endSequence) return { rows, end: address };
      if (extended === Extended.setDiscriminator) discriminator = operands.uleb();
      if (extended === Extended.setAddress) [address, view] = [operands.u64(), 0];
    } else if (opcode !== Standard.copy) {
      for (let count = header.operandCounts[opcode - 1] ?? 0; count > 0; count--) reader.uleb();
    }
    if (steps !== 0) {
      address += steps * instructionLength;
      view = 0;
    }
    if (isSpecial || opcode === Standard.copy) {
      rows.push({ address, view: view++, file, line, column, isStatement, isPrologueEnd, discriminator });
      isPrologueEnd = false;
      discriminator = 0;
    }
  }
}

export function* readSequences(header: LineHeader): Generator<LineSequence> {
  for (const reader = new ByteReader(header.program); !reader.isAtEnd;) yield readSequence(reader, header);
}

/**
 * Leaves out the rows that follow a function's last instruction. Their address belongs to whatever comes next:
 * another sequence, or another function, which starts its views again from 0.
 */
export function reachableRows({ rows, end }: LineSequence): LineRow[] {
  const kept: LineRow[] = [];
  rows.forEach((row) => {
    while (row.view === 0 && kept.length > 0 && kept[kept.length - 1]!.address === row.address) kept.pop();
    if (row.address < end) kept.push(row);
  });
  return kept;
}
