// Finds the constant or type that a name means inside a function, by C++'s scopes: template arguments, static members,
// enumerators, typedefs, and variables of which only the value is left. Whatever might hide it makes the answer unknown.
import { memo } from '../memo';
import { toBytes } from './bytes';
import { At, Tag } from './constants';
import type { Die } from './die';
import type { Constant, DataType } from './model';
import { enclosingScopeOf, nameOf } from './names';
import type { TypeReader } from './types';
import { constantBytes } from './variable';

const CLASSES = new Set<number>([Tag.structureType, Tag.classType, Tag.unionType]);
const ALIASES = new Set<number>([Tag.typedef, Tag.constType, Tag.templateTypeParameter]);
const VALUE_PARAMETERS = new Set<number>([Tag.templateValueParameter]);
const BASES = new Set<number>([Tag.inheritance]);
const DECLARATIONS = new Set<number>([
  ...CLASSES,
  Tag.typedef,
  Tag.enumerationType,
  Tag.namespace,
  Tag.member,
  Tag.variable,
  Tag.lexicalBlock,
  Tag.templateTypeParameter,
  Tag.templateValueParameter,
  Tag.importedDeclaration,
]);
const MAX_DEPTH = 16;

interface Contents {
  readonly named: ReadonlyMap<string, readonly Die[]>;
  /** The scopes whose names can be used here without theirs. */
  readonly open: readonly Die[];
}

const contents = new WeakMap<Die, Contents>();

function contentsOf(scope: Die): Contents {
  return memo(contents, scope, () => {
    const [named, open] = [new Map<string, Die[]>(), new Array<Die>()];
    const isSmall = scope.tag === Tag.enumerationType || CLASSES.has(scope.tag);
    for (const listed of isSmall ? scope.children : scope.childrenTagged(DECLARATIONS)) {
      // It belongs to the scope of its declaration.
      if (listed.has(At.specification)) continue;
      const die = listed.reference(At.import) ?? listed.reference(At.signature) ?? listed;
      const name = nameOf(listed) ?? nameOf(die);
      if (name !== undefined) memo(named, name, () => []).push(die);
      const isOpen =
        die.tag === Tag.enumerationType
          ? listed.tag === die.tag && !die.flag(At.enumClass)
          : die.tag === Tag.lexicalBlock || (die.tag === Tag.namespace && (!name || die.flag(At.exportSymbols)));
      if (isOpen) open.push(die);
    }
    return { named, open };
  });
}

function withoutAliases(die: Die | undefined): Die | undefined {
  for (let depth = 0; die && ALIASES.has(die.tag); depth++)
    die = depth < MAX_DEPTH ? die.reference(At.type) : undefined;
  return die?.reference(At.signature) ?? die;
}

/** Undefined when the scope is not described in full, and has no such name among what is. */
function declaredIn(scope: Die | undefined, name: string, depth = 0): Die[] | undefined {
  if (!scope || depth > MAX_DEPTH) return undefined;
  const scopes = new Set([scope]);
  for (const each of scopes) for (const inner of contentsOf(each).open) scopes.add(inner);
  const isParameter = ({ tag }: Die): boolean => tag === Tag.templateTypeParameter || VALUE_PARAMETERS.has(tag);
  const own = [...scopes].flatMap((each) => contentsOf(each).named.get(name) ?? []);
  if (!CLASSES.has(scope.tag)) return own;
  // A base's parameters cannot be seen from outside it.
  if (own.length > 0 && (depth === 0 || !own.some(isParameter))) return own;
  if (scope.flag(At.declaration)) return undefined;
  const inherited = scope
    .childrenTagged(BASES)
    .map((base) => declaredIn(withoutAliases(base.reference(At.type)), name, depth + 1));
  return inherited.every((found) => found !== undefined) ? inherited.flat() : undefined;
}

/** A partial specialization is described with the parameters of its template, whose names it may use for others. */
function mayBeRenamed(found: Die, scope: Die): boolean {
  if (found.tag === Tag.templateTypeParameter) return true;
  return VALUE_PARAMETERS.has(found.tag) && scope.childrenTagged(VALUE_PARAMETERS).length > 1;
}

/** Namespaces do not hide each other here, since a using-directive can bring a name into any of them. */
function visibleFrom(fn: Die, name: string, searchesNamespaces: boolean): Die[] | undefined {
  const own = fn.lineage.map((die) => declaredIn(die, name) ?? []).find((found) => found.length > 0);
  // The caller knows the function's variables that are in scope, so this one is not.
  if (own) return own.some(({ tag }) => tag === Tag.variable) ? undefined : own;
  // A template does not see into a base that depends on its arguments, and any base might.
  const perhapsSeen: Die[] = [];
  let scope = enclosingScopeOf(fn);
  for (; scope && CLASSES.has(scope.tag); scope = enclosingScopeOf(scope)) {
    const found = declaredIn(scope, name);
    if (!found || found.some((die) => mayBeRenamed(die, scope!))) return undefined;
    const isInherited = found.some(({ parent }) => parent !== scope && parent?.parent !== scope);
    if (isInherited && nameOf(scope)?.includes('<')) perhapsSeen.push(...found);
    else if (found.length > 0) return [...perhapsSeen, ...found];
  }
  if (!searchesNamespaces) return undefined;
  const namespaces = [fn.lineage.at(-1)!.unit.root];
  for (; scope; scope = scope.parent) {
    // The function around a lambda may have variables that were left out.
    if (scope.tag === Tag.subprogram) return undefined;
    namespaces.push(scope);
  }
  return [...perhapsSeen, ...namespaces.flatMap((each) => declaredIn(each, name) ?? [])];
}

function valueOf(die: Die, types: TypeReader): Constant | undefined {
  const holder = die.holderOf(At.constValue);
  if (!holder) return undefined;
  if (die.tag === Tag.enumerator) {
    const [type, value] = [types.definedBy(die.parent!), die.bigNumber(At.constValue)];
    return value === undefined ? undefined : { type, bytes: toBytes(value, type.size) };
  }
  const type = types.typeOf(die);
  const bytes = type.kind === 'integer' || type.kind === 'float' ? constantBytes(holder, type) : undefined;
  return bytes?.length === type.size ? { type, bytes } : undefined;
}

function lookUp(fn: Die, qualified: string, searchesNamespaces: boolean): Die | undefined {
  const [first = '', ...rest] = qualified.split('::');
  const only = (found: readonly Die[] | undefined): Die | undefined =>
    new Set(found).size === 1 ? found![0] : undefined;
  let found = first === '' ? fn.lineage.at(-1)!.unit.root : only(visibleFrom(fn, first, searchesNamespaces));
  // Depth 1 leaves out the parameters of a class, which its name does not lead to.
  for (const name of rest) found = only(declaredIn(withoutAliases(found), name, 1));
  return found;
}

export function constantNamed(fn: Die, name: string, types: TypeReader): Constant | undefined {
  const found = lookUp(fn, name, true);
  return found && valueOf(found, types);
}

export function aliasNamed(fn: Die, name: string, types: TypeReader): DataType | undefined {
  // This is asked of every callee, and namespaces are large.
  const found = lookUp(fn, name, false);
  return found && ALIASES.has(found.tag) ? types.typeOf(found) : undefined;
}
