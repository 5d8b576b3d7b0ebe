// gdb cannot find thread-local variables in a static program, and reads the wrong memory for gcc's split DWARF. An
// executable's own block always lies just below the thread pointer, so Candor finds those itself.
import type { Expression } from './expression';
import type { DwarfExpression } from './model';

/**
 * Where a thread-local variable is, counted from the thread pointer. `ask-gdb` for a library's variable, whose block
 * the loader places; `unknown` where gdb's answer would be wrong.
 */
export function threadPointerOffset(described: DwarfExpression): number | 'ask-gdb' | 'unknown' {
  const { operations, unit, encoding } = described as Expression;
  const { threadLocalTemplate: template, isExecutable } = unit.module.elf;
  const [stored, lookup, ...rest] = operations;
  if (!template || stored?.kind !== 'constant' || lookup?.kind !== 'thread-local' || rest.length > 0) return 'ask-gdb';
  const value = Number(stored.value);
  // In a split unit, gcc 12 stores the address in the template and not the offset.
  const readings = encoding.skeleton && unit.compiler === 'gcc' ? [value, value - template.address] : [value];
  const [offset, rival] = readings.filter((each) => each >= 0 && each < template.size);
  if (offset === undefined || rival !== undefined) return 'unknown';
  if (!isExecutable) return offset === value ? 'ask-gdb' : 'unknown';
  const alignment = Math.max(template.alignment, 1);
  return template.address + offset - Math.ceil((template.address + template.size) / alignment) * alignment;
}
