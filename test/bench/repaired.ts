import { execFileSync } from 'node:child_process';
import { basename, join } from 'node:path';
import { builtCommand } from '../support/client';
import { scratchDirectory } from '../support/programs';

export function repairedCopy(binary: string): string {
  const copy = join(scratchDirectory(), basename(binary));
  execFileSync(process.execPath, [builtCommand(), 'repair', binary, '-o', copy], { stdio: 'pipe' });
  return copy;
}
