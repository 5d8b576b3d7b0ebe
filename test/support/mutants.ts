// Copies of a binary in which one constant of the code is changed, as a compiler's fault would change it.
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { openModule } from '../../analysis/dwarf/module';
import { positionAt } from '../../analysis/frames/inline-chain';
import { functionsOf } from '../../analysis/tracing/own-code';
import { machineFunctionOf } from '../../analysis/x86/machine-function';
import { RSP } from '../../analysis/x86/registers';

export interface Constant {
  file: string;
  line: number;
  value: number;
  fileOffset: number;
}

/** By default, the operands of additions, multiplications and bitwise operations. */
export function constantsIn(binary: string, mnemonics = /^(add|sub|imul|xor|or|and)$/): Constant[] {
  const module = openModule(binary);
  return functionsOf(module).flatMap((debug) =>
    machineFunctionOf(debug).instructions.flatMap(({ mnemonic, operands, writes, address, length }) => {
      const [operand, position] = [operands.at(-1), positionAt(debug, address)];
      if (!mnemonics.test(mnemonic) || operand?.kind !== 'immediate' || writes.includes(RSP) || !position) return [];
      const value = Number(BigInt.asIntN(32, operand.value));
      const isLong = length > 4 && Buffer.from(module.bytesAt(address + length - 4, 4)!).readInt32LE() === value;
      const segment = module.elf.segmentAt(address)!;
      const fileOffset = address + length - (isLong ? 4 : 1) - segment.address + segment.fileOffset;
      return [{ file: position.file.path, line: position.line, value, fileOffset }];
    }),
  );
}

export function writeMutant(binary: string, { fileOffset }: Constant, path: string): string {
  const bytes = readFileSync(binary);
  bytes[fileOffset]! ^= 2;
  writeFileSync(path, bytes);
  chmodSync(path, 0o755);
  return path;
}
