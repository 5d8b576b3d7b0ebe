import { ByteReader } from '../elf/byte-reader';
import { FormatError } from '../elf/format-error';
import { At, Form } from './constants';
import { readForm } from './forms';
import type { SourceFile } from './model';
import type { RawUnit } from './raw-unit';
import type { SourceFiles } from './source-files';

export interface LineHeader {
  readonly instructionLength: number;
  readonly startsAsStatement: boolean;
  readonly lineBase: number;
  readonly lineRange: number;
  readonly opcodeBase: number;
  readonly operandCounts: Buffer;
  /** By the number that rows and entries use. */
  readonly files: readonly (SourceFile | undefined)[];
  readonly program: Buffer;
}

interface PathEntry {
  name: string;
  directory: number;
  md5?: string;
}

const Content = { path: 1, directoryIndex: 2, md5: 5 } as const;

function readVersion5Entries(reader: ByteReader, unit: RawUnit, offsetSize: number): PathEntry[] {
  const fields = Array.from({ length: reader.u8() }, () => ({ content: reader.uleb(), form: reader.uleb() }));
  const count = reader.uleb();
  if (count > reader.end - reader.position) throw new FormatError('a line table lists more files than it holds');
  return Array.from({ length: count }, () => {
    const entry: PathEntry = { name: '', directory: 0 };
    for (const { content, form } of fields) {
      const stored = readForm(reader, form, offsetSize);
      if (content === Content.path) entry.name = unit.stringOf(stored, reader.data) ?? '';
      if (content === Content.directoryIndex) entry.directory = stored.value;
      if (content === Content.md5 && form === Form.data16)
        entry.md5 = reader.data.toString('hex', stored.position, reader.position);
    }
    return entry;
  });
}

function readVersion4Entries(reader: ByteReader, areFiles: boolean): (PathEntry | undefined)[] {
  const entries: (PathEntry | undefined)[] = [undefined];
  for (let name = reader.string(); name !== ''; name = reader.string()) {
    entries.push({ name, directory: areFiles ? reader.uleb() : 0 });
    if (areFiles) {
      reader.uleb();
      reader.uleb();
    }
  }
  return entries;
}

export function readLineHeader(unit: RawUnit, sourceFiles: SourceFiles): LineHeader | undefined {
  const offset = unit.root.number(At.stmtList);
  if (offset === undefined) return undefined;
  const { body, offsetSize } = new ByteReader(unit.file.section('line'), offset).record();
  const version = body.u16();
  if (version < 2 || version > 5) throw new FormatError(`line table version ${version} is not supported`);
  if (version === 5) body.skip(2);
  const header = new ByteReader(body.bytes(body.unsigned(offsetSize)));
  const instructionLength = header.u8();
  if (version >= 4) header.skip(1);
  const [startsAsStatement, lineBase, lineRange, opcodeBase] = [
    header.u8() !== 0,
    header.signed(1),
    header.u8(),
    header.u8(),
  ];
  if (lineRange === 0) throw new FormatError('a line table has a line range of 0');
  const operandCounts = header.bytes(opcodeBase - 1);
  const readEntries = (areFiles: boolean): (PathEntry | undefined)[] =>
    version === 5 ? readVersion5Entries(header, unit, offsetSize) : readVersion4Entries(header, areFiles);

  const listed = readEntries(false).map((entry) => entry?.name ?? '');
  const home = listed[0]?.startsWith('/') ? listed[0] : (unit.root.string(At.compDir) ?? listed[0] ?? '');
  const directories = listed.map((name, index) => {
    if (name.startsWith('/') || home === '') return name;
    return index === 0 ? home : `${home}/${name}`;
  });
  const files = readEntries(true).map(
    (entry) => entry && sourceFiles.get(directories[entry.directory] ?? home, entry.name, entry.md5),
  );
  const program = body.bytes(body.end - body.position);
  return { instructionLength, startsAsStatement, lineBase, lineRange, opcodeBase, operandCounts, files, program };
}
