// Which functions a comparison checks.
import { existsSync } from 'node:fs';
import { normalize, resolve } from 'node:path';
import { isImplementationFile } from '../../../analysis/tracing/own-code';
import type { Selection } from './runs';

const pattern = (text: string): string => text.replace(/[\\^$.+?()[\]{}|]/g, '\\$&').replaceAll('*', '.*');

/** Without flags, all but the headers of the compiler and the standard libraries. */
export function selectionOf(limit: number, files: readonly string[], functions: readonly string[]): Selection {
  const paths = files.flatMap((file) => [normalize(file), ...(existsSync(file) ? [resolve(file)] : [])]);
  const filePattern = new RegExp(`(^|/)(${paths.map(pattern).join('|')})$`);
  const namePattern = new RegExp(`(^|::)(${functions.map(pattern).join('|')})(<.*>)?$`);
  return {
    limit,
    isNarrow: files.length + functions.length > 0,
    includes({ declaration, owner, qualifiedName }): boolean {
      const { path } = declaration?.file ?? owner.unit;
      const isInFile = files.length > 0 ? filePattern.test(path) : functions.length > 0 || !isImplementationFile(path);
      return isInFile && (functions.length === 0 || namePattern.test(qualifiedName));
    },
  };
}
