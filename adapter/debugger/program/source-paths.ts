import { basename } from 'node:path';
import type { Module } from '../../../analysis/dwarf/model';
import { memo } from '../../../analysis/memo';

const known = new WeakMap<Module, Map<string, string[]>>();

/** The build paths in a module's line tables, by file name. */
export function sourcePathsOf(module: Module): ReadonlyMap<string, readonly string[]> {
  return memo(known, module, () => {
    const paths = new Set<string>();
    module.unitsWithFile((path) => {
      paths.add(path);
      return false;
    });
    const byName = new Map<string, string[]>();
    for (const path of paths) memo(byName, basename(path), () => []).push(path);
    return byName;
  });
}
