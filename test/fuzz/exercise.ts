// Damages a binary, and then asks the reader everything.
import { DwarfModule } from '../../analysis/dwarf/module';
import { readLocation, readValue } from '../../analysis/dwarf/read-location';
import { ElfFile } from '../../analysis/elf/elf-file';
import { FormatError } from '../../analysis/elf/format-error';
import fc from 'fast-check';
import { contextWith, variablesIn } from '../support/dwarf';

const HEADERS_SIZE = 0x300;
const word = async () => new Uint8Array(16).fill(3);
const context = contextWith({
  cfa: 64n,
  register: word,
  entryRegister: word,
  parameterValue: word,
  readMemory: async (_, length) => new Uint8Array(length),
});

/** Damaged copies. Each part that the reader parses is as likely to be hit as any other, however small. */
export function mutationsOf(image: Buffer) {
  const { sections } = elfOf(image);
  const parts = sections.filter(({ name, size }) => size > 0 && /debug|eh_frame$|except|sym|str|rela|note/.test(name));
  const regions = [
    ...parts.flatMap((part) => Array(part.name === '.debug_info' ? 8 : 1).fill(part)),
    { fileOffset: 0, size: HEADERS_SIZE },
    { fileOffset: image.length - sections.length * 64, size: sections.length * 64 },
  ];
  const edit = fc.record({
    region: fc.constantFrom(...regions),
    place: fc.noBias(fc.nat()),
    bytes: fc.oneof(
      fc.uint8Array({ minLength: 1, maxLength: 1 }),
      fc.uint8Array({ minLength: 2, maxLength: 8 }),
      fc.constantFrom(Buffer.alloc(8, 0xff), Buffer.alloc(4)),
    ),
  });
  const length = fc.oneof({ weight: 30, arbitrary: fc.constant(image.length) }, fc.nat(image.length));
  return fc.record({ edits: fc.array(edit, { minLength: 1, maxLength: 4 }), length }).map(({ edits, length }) => {
    const copy = Buffer.from(image);
    for (const { region, place, bytes } of edits)
      Buffer.from(bytes).copy(copy, region.fileOffset + (place % region.size));
    return copy.subarray(0, length);
  });
}

function elfOf(image: Buffer) {
  return new ElfFile('/nonexistent/mutant', {
    size: image.length,
    read: (offset, length) => image.subarray(offset, offset + length),
  });
}

function readAll(object, ...names) {
  return names.map((name) => object[name]);
}

async function exerciseVariable(variable) {
  const { location, type } = variable;
  readAll(variable, 'isArtificial', 'isStatic', 'declaration', 'originId');
  readAll(type.target ?? type, 'members');
  for (const { expression } of location.entries ?? (location.expression ? [location] : [])) {
    readAll(expression, 'shape', 'inputs', 'isThreadLocal');
    await readLocation(expression, type.size, { ...context, frameBase: variable.scope?.instance.owner.frameBase });
  }
}

async function exerciseFunction(module, fn) {
  readAll(fn, 'rows', 'isOptimized', 'describesAllTailCalls');
  fn.scopeAt(fn.entry + 4);
  for (const method of ['functionAt', 'symbolAt', 'frameRuleAt', 'importAt', 'isReadOnly'])
    module[method](fn.entry + 4);
  fn.ranges.forEach((range) => module.landingPadsOf(range));
  for (const instance of fn.instances)
    readAll(instance, 'qualifiedName', 'linkageName', 'declaration', 'callPosition', 'entry', 'returnType', 'originId');
  for (const variable of variablesIn(fn.root.body)) await exerciseVariable(variable);
  for (const site of fn.callSites) {
    readAll(site, 'callee', 'target');
    for (const { value } of site.arguments) if (value) await readValue(value, context);
  }
}

/** Whether the file was refused, read with problems, or read without. Any other outcome throws. */
export async function exercise(image: Buffer): Promise<'refused' | 'partly read' | 'read'> {
  let module;
  try {
    module = new DwarfModule(elfOf(image), []);
  } catch (error) {
    if (error instanceof FormatError && error.message.includes('mutant')) return 'refused';
    throw error;
  }
  readAll(module.elf, 'buildId');
  module.symbolNamed('main');
  module.unitsWithFile((path) => path.endsWith('.h'));
  for (const unit of module.units()) {
    readAll(unit, 'path', 'compiler', 'files', 'rows');
    unit.typeNamed('Record');
    unit.enumeratorNamed('FAST');
    for (const variable of unit.globals) await exerciseVariable(variable);
    for (const fn of unit.functions) await exerciseFunction(module, fn);
  }
  return module.problems.length > 0 ? 'partly read' : 'read';
}
