import { At, Tag } from './constants';
import type { Die } from './die';
import { MAX_CHAIN } from './limits';

const UNNAMED_SCOPES: Readonly<Record<number, string>> = {
  [Tag.namespace]: '(anonymous namespace)',
  [Tag.structureType]: '{unnamed type}',
  [Tag.classType]: '{unnamed type}',
  [Tag.unionType]: '{unnamed type}',
  [Tag.enumerationType]: '{unnamed type}',
  [Tag.subprogram]: '{unnamed function}',
};

export function nameOf(die: Die): string | undefined {
  return die.holderOf(At.name)?.string(At.name) ?? die.reference(At.signature)?.string(At.name);
}

export function linkageNameOf(die: Die): string | undefined {
  return (
    die.holderOf(At.linkageName)?.string(At.linkageName) ?? die.holderOf(At.mipsLinkageName)?.string(At.mipsLinkageName)
  );
}

/** The namespace, class or function in which the entry was first declared. */
export function enclosingScopeOf(die: Die): Die | undefined {
  let scope = (die.reference(At.signature) ?? die).lineage.at(-1)?.parent;
  while (scope && !(scope.tag in UNNAMED_SCOPES)) scope = scope.parent;
  return scope;
}

export function qualifiedNameOf(die: Die): string {
  const parts: string[] = [];
  for (let each: Die | undefined = die; each && parts.length < MAX_CHAIN; each = enclosingScopeOf(each)) {
    parts.unshift(nameOf(each) ?? UNNAMED_SCOPES[each.tag] ?? '');
  }
  return parts.join('::');
}
