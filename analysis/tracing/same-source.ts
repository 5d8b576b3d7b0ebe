// Finds a sign that two binaries were not built from one source.
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import type { DebugFunction, Module, SourceFile } from '../dwarf/model';
import { memo } from '../memo';
import { isSystemPath, statOf } from '../source/text/files';
import { functionsOf, isImplementationFile } from './own-code';

function ownFiles(module: Module): Map<string, SourceFile[]> {
  const files = new Map<string, SourceFile[]>();
  for (const file of new Set([...module.units()].flatMap((unit) => unit.files)))
    if (!isSystemPath(file.path)) memo(files, basename(file.path), () => []).push(file);
  return files;
}

/** By the checksums that clang records, or else by the files as they are now. */
function differ(one: SourceFile, other: SourceFile): boolean {
  if (one.md5 && other.md5) return one.md5 !== other.md5;
  if (one.path === other.path || !statOf(one.path)?.isFile() || !statOf(other.path)?.isFile()) return false;
  return !readFileSync(one.path).equals(readFileSync(other.path));
}

function definitionLines(functions: readonly DebugFunction[]): Map<string, Set<number>> {
  const lines = new Map<string, Set<number>>();
  for (const { declaration, qualifiedName, owner } of functions.map(({ root }) => root)) {
    // An overload that was inlined everywhere could leave only its namesake, so C++ is checked by main alone.
    const isUnique = owner.unit.language === 'c' || qualifiedName === 'main';
    if (declaration && isUnique && !isImplementationFile(declaration.file.path))
      memo(lines, `${qualifiedName} in ${basename(declaration.file.path)}`, () => new Set()).add(declaration.line);
  }
  return lines;
}

export function signOfDifferentSource(one: Module, other: Module): string | undefined {
  const [files, otherFiles] = [ownFiles(one), ownFiles(other)];
  const [functions, otherFunctions] = [functionsOf(one), functionsOf(other)];
  const [main, otherMain] = [functions, otherFunctions].map(
    (some) => some.find(({ root }) => root.qualifiedName === 'main')?.root.declaration?.file.path,
  );
  if (main && otherMain && basename(main) !== basename(otherMain))
    return `main is in ${basename(main)} in one and in ${basename(otherMain)} in the other`;
  if (![...files.keys()].some((name) => otherFiles.has(name))) return 'they have no source file in common';

  const [lines, otherLines] = [definitionLines(functions), definitionLines(otherFunctions)];
  for (const [name, here] of lines) {
    const there = otherLines.get(name);
    if (there && ![...here].some((line) => there.has(line)))
      return `${name} is at line ${[...here][0]} in one and at line ${[...there][0]} in the other`;
  }
  // Generated headers, such as config.h, may differ with the build type. Files that hold code may not.
  const withCode = new Set(
    functions.flatMap(({ root }) => (root.declaration ? basename(root.declaration.file.path) : [])),
  );
  for (const name of withCode) {
    const [here, there] = [files.get(name), otherFiles.get(name)];
    if (here && there && here.every((file) => there.every((each) => differ(file, each)))) return `${name} differs`;
  }
  for (const module of [one, other]) {
    const built = statOf(module.path)?.mtimeMs ?? Infinity;
    const changed = [...(module === one ? files : otherFiles)]
      .flatMap(([name, some]) => (withCode.has(name) ? some : []))
      .find(({ path, md5 }) => !md5 && (statOf(path)?.mtimeMs ?? 0) > built);
    const isInOther =
      changed && (statOf(changed.path)?.mtimeMs ?? 0) <= (statOf((module === one ? other : one).path)?.mtimeMs ?? 0);
    if (isInOther) return `${changed.path} was changed between the two builds`;
  }
  return undefined;
}
