// Works out a copy of a binary whose DWARF says all that the analyses can establish without running it.
import type { DwarfModule } from '../dwarf/module';
import { isRepaired, originalContentsOf, originalNameOf } from '../dwarf/original-sections';
import type { ElfFile } from '../elf/elf-file';
import { DwarfWriter } from '../writer/dwarf-writer';
import { copyOf, isCompressed, type NewContents } from '../writer/elf-writer';
import { DROPPED_INDEXES } from '../writer/indexes';
import type { Change } from './correction';
import { Survey, type Surveyed, type SurveyOptions } from './survey';
import { UnitEditor } from './unit-edits';

export interface Tally {
  variables: number;
  /** Bytes of code, summed over the variables. */
  bytes: number;
}

export type Tallies = Record<Change['kind'], Tally> & { tailCalls: number };

export interface RepairReport extends Tallies {
  /** The input was itself repaired, with this very result. Every count is then 0. */
  readonly isUnchanged: boolean;
  readonly functions: Survey['functions'];
  readonly notes: readonly string[];
}

const emptyTallies = (): Tallies => ({
  added: { variables: 0, bytes: 0 },
  corrected: { variables: 0, bytes: 0 },
  removed: { variables: 0, bytes: 0 },
  tailCalls: 0,
});

function edit(editor: UnitEditor, { debug, model, corrections }: Surveyed, tallies: Tallies): void {
  for (const [variable, own] of corrections) {
    if (!editor.setLocations(variable, own)) continue;
    for (const kind of new Set(own.map((each) => each.kind))) tallies[kind].variables++;
    for (const { kind, start, end } of own) tallies[kind].bytes += end - start;
  }
  // Debuggers use call sites only where all are promised. clang makes that promise, and does not keep it.
  if (debug.describesAllTailCalls && debug.unit.compiler === 'clang')
    tallies.tailCalls += editor.addTailCalls(debug, model.code);
}

function withOriginals(file: ElfFile, sections: ReadonlyMap<string, Buffer>): Map<string, NewContents> {
  const contents = new Map<string, NewContents>();
  const packs = isCompressed(file.section('.debug_info')!);
  for (const [name, bytes] of sections) {
    contents.set(name, { bytes, isCompressed: packs });
    contents.set(originalNameOf(name), { bytes: originalContentsOf(file, name), isCompressed: true });
  }
  return contents;
}

/** Throws a FormatError that completes "it cannot be repaired:", also while the bytes are being read. */
export async function repair(
  module: DwarfModule,
  options: SurveyOptions,
): Promise<{ report: RepairReport; bytes: Iterable<Buffer> }> {
  const survey = new Survey(module, options);
  const { elf } = module;
  const file = module.debugFile!;
  const writer = new DwarfWriter(file, module.dwarf!);
  const tallies = emptyTallies();
  for (const unit of survey.units()) {
    const editor = new UnitEditor();
    for await (const surveyed of survey.functionsOf(unit)) edit(editor, surveyed, tallies);
    writer.writeThrough(unit.raw.offset, editor.edits);
  }
  const sections = writer.finish();
  const isUnchanged =
    file === elf && isRepaired(file) && [...sections].every(([name, bytes]) => bytes.equals(file.contentsOf(name)));
  const indexes = DROPPED_INDEXES.filter((name) => file.section(name) ?? elf.section(name));
  const notes = indexes.map((name) => `The index ${name} was left out; gdb-add-index makes a new one.`);
  // A link to the debug file would lead some tools back to the compiler's DWARF.
  const dropped = file === elf ? indexes : [...indexes, '.gnu_debuglink'];
  return {
    report: {
      ...(isUnchanged ? emptyTallies() : tallies),
      isUnchanged,
      functions: survey.functions,
      notes: [...notes, ...survey.notes],
    },
    bytes: copyOf(elf, {
      contents: withOriginals(file, sections),
      dropped,
      debugFile: file === elf ? undefined : file,
    }),
  };
}
