// Which of a program's functions are the user's, and the names by which two builds know the same one.
import { basename } from 'node:path';
import type { DebugFunction, Instance, Module } from '../dwarf/model';
import type { CallExpression, SourceFunction } from '../source/model';

const IMPLEMENTATION_HEADER =
  /\/(include\/c\+\+|lib(64)?\/(gcc|clang|llvm[^/]*))\/|^\/usr\/include\/([\w-]+\/)?(bits|sys)\//;
const C_LIBRARY_HEADER =
  /^\/usr\/include\/(std(io|lib)|strings?|ctype|wchar|math|unistd|inttypes|pthread|argz|error)\.h$/;

/** A header of the compiler or of the C or C++ library. What is in them changes with the optimization level. */
export function isImplementationFile(path: string): boolean {
  return IMPLEMENTATION_HEADER.test(path) || C_LIBRARY_HEADER.test(path);
}

/** The linker keeps one copy of an inline function, and every unit that had one may describe it. */
export function functionsOf(module: Module): DebugFunction[] {
  const described = [...module.units()].flatMap((unit) => unit.functions);
  return described.filter((debug) => module.functionAt(debug.entry) === debug);
}

/** Equal in two builds of one source, wherever they were built. */
export function identityOf({ qualifiedName, declaration }: Instance): string {
  return `${qualifiedName} ${declaration ? `${basename(declaration.file.path)}:${declaration.line}` : ''}`;
}

/** Without its scopes and template arguments. */
export const bareName = (name: string): string => name.replace(/<.*>$/, '').replace(/.*::/, '');

export function calleeNameOf({ callee }: CallExpression): string | undefined {
  return 'name' in callee ? bareName(callee.name) : undefined;
}

export function isRecursive({ name }: Instance, { nodes }: SourceFunction): boolean {
  return nodes.some(({ calls }) => calls.some((call) => calleeNameOf(call) === bareName(name)));
}
