import type { DebugFunction, FileAddress, Scope, SourcePosition } from '../dwarf/model';
import { lastLeading } from '../elf/search';
import { continuesIn, isInlinedPart } from './split-functions';

/** Where one source function stands, of those that share a machine frame. */
export interface ChainLink {
  readonly scope: Scope;
  readonly position: SourcePosition | undefined;
  readonly isInlined: boolean;
}

/** Undefined for code that the compiler gave to no line, as when it merged two calls. */
export function positionAt({ rows }: DebugFunction, address: FileAddress): SourcePosition | undefined {
  const row = lastLeading(rows, (each) => each.address <= address);
  return row && row.line > 0 ? { file: row.file, line: row.line, column: row.column } : undefined;
}

/** Innermost first. A split function's header is left out when it is calling `callee`, whose frame stands for it. */
export function inlineChain(
  innermost: Scope,
  innermostPosition: SourcePosition | undefined,
  callee?: DebugFunction,
): ChainLink[] {
  const links: ChainLink[] = [];
  let position = innermostPosition;
  for (let scope: Scope | undefined = innermost; scope;) {
    let { instance }: Scope = scope;
    while (instance.caller && isInlinedPart(instance)) instance = instance.caller;
    links.push({ scope, position, isInlined: instance.caller !== undefined });
    position = instance.callPosition?.line ? instance.callPosition : undefined;
    scope = instance.body.parent;
  }
  return continuesIn(innermost.instance, callee) ? links.slice(1) : links;
}

/** The innermost scope that holds both. */
export function commonScope(a: Scope, b: Scope): Scope {
  const enclosing = new Set<Scope>();
  for (let scope: Scope | undefined = a; scope; scope = scope.parent) enclosing.add(scope);
  let common = b;
  while (!enclosing.has(common) && common.parent) common = common.parent;
  return common;
}
