// What `llvm-dwarfdump --verify` finds wrong with a binary.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ElfFile } from '../../analysis/elf/elf-file';
import { scratchDirectory } from './programs';

const [CALL_SITE, CATCH_BLOCK, IMPLICIT_CONST] = [0x48, 0x25, 0x21];

/** LLVM, up to 22 at least, loops for ever on a call site in a lexical block, as gcc writes them. They get another tag. */
function withoutCallSites(binary: string): string {
  const bytes = readFileSync(binary);
  const { fileOffset, size } = new ElfFile(binary).section('.debug_abbrev')!;
  let at = fileOffset;
  const skipNumber = () => {
    const first = bytes[at];
    while (bytes[at++] >= 0x80);
    return first;
  };
  while (at < fileOffset + size) {
    if (skipNumber() === 0) continue;
    if (skipNumber() === CALL_SITE) bytes[at - 1] = CATCH_BLOCK;
    at++;
    for (let isEnd = false; !isEnd;) {
      const [name, form] = [skipNumber(), skipNumber()];
      if (form === IMPLICIT_CONST) skipNumber();
      isEnd = name === 0 && form === 0;
    }
  }
  const copy = join(scratchDirectory(), 'retagged');
  writeFileSync(copy, bytes);
  return copy;
}

/** How many errors there are of each kind, for uncompressed DWARF 5. Repair leaves gcc's call sites as they are. */
export function verificationErrors(binary: string, compiler: string): Record<string, number> {
  const path = compiler === 'gcc' ? withoutCallSites(binary) : binary;
  const { stdout } = spawnSync('llvm-dwarfdump-19', ['--verify', path], {
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
    timeout: 60_000,
  });
  assert.match(stdout, /^(No errors|Errors detected)\.$/m);
  const counts: Record<string, number> = {};
  for (const [, text] of stdout.matchAll(/^error: (.*)$/gm)) {
    const kind = text.replace(/0x[\da-f]+|\d+/gi, 'N');
    counts[kind] = (counts[kind] ?? 0) + 1;
  }
  return counts;
}
