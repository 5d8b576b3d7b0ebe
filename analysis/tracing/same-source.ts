// Finds a sign that two binaries were not built from one source.
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import type { Module, SourceFile } from '../dwarf/model';
import { memo } from '../memo';
import { isSystemPath, statOf } from '../source/text/files';
import { functionsOf } from './own-code';

/** By the checksums that clang records, or else by the files as they are now. */
function differ(one: SourceFile, other: SourceFile): boolean {
  if (one.md5 && other.md5) return one.md5 !== other.md5;
  if (one.path === other.path || !statOf(one.path)?.isFile() || !statOf(other.path)?.isFile()) return false;
  return !readFileSync(one.path).equals(readFileSync(other.path));
}

const modifiedAt = (path: string): number => statOf(path)?.mtimeMs ?? Infinity;

/** What one binary says of its source. Files go by their last names, since builds are made in different folders. */
class Sources {
  readonly files = new Map<string, SourceFile[]>();
  /** By file, then by function. An overload may have been inlined everywhere, so of C++ there is only main. */
  readonly definitions = new Map<string, Map<string, Set<number>>>();
  readonly main: string | undefined;
  readonly builtAt: number;

  constructor(module: Module) {
    this.builtAt = modifiedAt(module.path);
    for (const file of new Set([...module.units()].flatMap((unit) => unit.files)))
      if (!isSystemPath(file.path)) memo(this.files, basename(file.path), () => []).push(file);
    for (const { root, unit } of functionsOf(module)) {
      if (!root.declaration) continue;
      const [name, { file, line }] = [root.qualifiedName, root.declaration];
      const inFile = memo(this.definitions, basename(file.path), () => new Map<string, Set<number>>());
      if (unit.language === 'c' || name === 'main') memo(inFile, name, () => new Set()).add(line);
      if (name === 'main') this.main = basename(file.path);
    }
  }
}

export function signOfDifferentSource(first: Module, second: Module): string | undefined {
  const [one, other] = [new Sources(first), new Sources(second)];
  if (one.main && other.main && one.main !== other.main)
    return `main is in ${one.main} in one and in ${other.main} in the other`;
  const shared = [...one.files.keys()].filter((name) => other.files.has(name));
  if (shared.length === 0 && one.files.size > 0) return 'they have no source file in common';
  // Generated headers, such as config.h, may differ with the build type. Files that hold code may not.
  return shared
    .filter((name) => one.definitions.has(name))
    .map((name) => signIn(name, one, other))
    .find((sign) => sign);
}

function signIn(name: string, one: Sources, other: Sources): string | undefined {
  const [here, there] = [one.files.get(name)!, other.files.get(name)!];
  const isAsBuilt = (files: SourceFile[], { builtAt }: Sources): boolean =>
    files.every(({ md5, path }) => md5 ?? modifiedAt(path) <= builtAt);
  if (here.every((file) => there.every((each) => differ(file, each)))) return `${name} differs`;
  if (isAsBuilt(here, one) && isAsBuilt(there, other)) return undefined;
  if (here[0]!.path === there[0]!.path && modifiedAt(here[0]!.path) <= Math.max(one.builtAt, other.builtAt))
    return `${here[0]!.path} was changed between the two builds`;
  for (const [routine, lines] of one.definitions.get(name)!) {
    const others = other.definitions.get(name)?.get(routine);
    if (others && ![...lines].some((line) => others.has(line)))
      return `${routine} is at line ${[...lines][0]} of ${name} in one and at line ${[...others][0]} in the other`;
  }
  return undefined;
}
