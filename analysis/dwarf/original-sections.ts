// A repaired binary keeps the compiler's own version of each section that was rewritten. The analyses read those,
// because they rest on the compiler's habits and views, and must not take their own conclusions for evidence.
import type { ElfFile } from '../elf/elf-file';

/** `strip` removes whatever starts with ".debug", and readers try to parse only what starts with ".debug_". */
export const originalNameOf = (name: string): string => name.replace('.debug_', '.debug.original_');

export function isRepaired(file: ElfFile): boolean {
  return file.section(originalNameOf('.debug_info')) !== undefined;
}

export function originalContentsOf(file: ElfFile, name: string): Buffer {
  const original = originalNameOf(name);
  return file.contentsOf(file.section(original) ? original : name);
}
