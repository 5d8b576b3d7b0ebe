// Resolves names as the source would. A local always comes from Candor's verdict, never from gdb's view of the frame.
import type { DataType } from '../../../../analysis/dwarf/model';
import { UserError } from '../../errors';
import { follow, throughReference } from '../access';
import { partOf, wholeDatum } from '../datum';
import { isAnalyzed, type FrameValues, type FrameVariable } from '../frame-values';
import type { Loader } from '../item';
import { because, Unavailable } from '../standing';

export type Meaning =
  | { readonly kind: 'value'; readonly load: Loader }
  /** `text` is left to gdb: a function, a macro or a mistake. `hidden` must not be: a method, or another frame's local. */
  | { readonly kind: 'type' | 'text' | 'hidden' };

export async function resolveName(frame: FrameValues, name: string): Promise<Meaning> {
  if (name.endsWith('@entry')) return entryMeaning(frame, name.slice(0, -'@entry'.length));
  const local = await localNamed(frame, name);
  if (local) return { kind: 'value', load: (now) => now.datum(local) };
  const member = /^\w+$/.test(name) ? await implicitMember(frame, name) : undefined;
  if (member) return { kind: 'value', load: member };
  for (const scope of name.startsWith('::') ? [] : enclosingScopes(frame)) {
    const meaning = await globalMeaning(frame, `${scope}::${name}`);
    if (meaning.kind === 'value') return meaning;
  }
  return globalMeaning(frame, name.replace(/^::/, ''));
}

/** As the source writes a qualified name. */
export function withoutAnonymous(name: string): string {
  return name.replaceAll('(anonymous namespace)::', '');
}

/** The classes and namespaces around the frame's function, innermost first. */
function enclosingScopes(frame: FrameValues): string[] {
  const name = withoutAnonymous(frame.source?.scope.instance.qualifiedName ?? '');
  const scopes = [...name.matchAll(/::/g)].map(({ index }) => name.slice(0, index));
  return scopes
    .filter((scope) => scope.split('<').length === scope.split('>').length && !scope.includes('{'))
    .reverse();
}

async function globalMeaning(frame: FrameValues, name: string): Promise<Meaning> {
  const [global, rival] = frame.globals().filter((variable) => withoutAnonymous(variable.name) === name);
  return global && !rival ? { kind: 'value', load: (now) => now.datum(global) } : gdbMeaning(frame, name);
}

export async function localNamed(frame: FrameValues, name: string): Promise<FrameVariable | undefined> {
  return (await frame.variables()).findLast((variable) => variable.name === name);
}

async function entryMeaning(frame: FrameValues, name: string): Promise<Meaning> {
  const parameter = (await frame.variables()).find((variable) => variable.isParameter && variable.name === name);
  if (!parameter || !isAnalyzed(parameter)) throw new UserError(`"${name}" is not a parameter of this function.`);
  return { kind: 'value', load: async (now) => now.typed(parameter, await now.entryVerdict(parameter)) };
}

async function gdbMeaning(frame: FrameValues, name: string): Promise<Meaning> {
  const found = await frame.gdb.lookUp(name);
  if (found.kind === 'type' || found.kind === 'text' || found.kind === 'hidden') return { kind: found.kind };
  const load: Loader = async (now) => {
    const latest = now === frame ? found : await now.gdb.lookUp(name);
    if (latest.kind !== 'value') throw new Unavailable(because('nonresident', 'optimized out'));
    return wholeDatum(latest.value);
  };
  return { kind: 'value', load };
}

/** A member of `*this`. In a lambda from clang, `this` is the closure, which may hold the enclosing `this`. */
async function implicitMember(frame: FrameValues, name: string): Promise<Loader | undefined> {
  const self = await localNamed(frame, 'this');
  if (!self || frame.source?.scope.instance.owner.unit.language === 'c') return undefined;
  for (const path of [[name], ['this', name], ['__this', name]]) {
    const load: Loader = async (now) => {
      let datum = await now.datum(self);
      for (const step of path) {
        const object = await follow(now, datum);
        const part = await now.gdb.member(object.value, step);
        if (!part) throw new NoSuchMember();
        datum = partOf(object, part);
      }
      return throughReference(now, datum);
    };
    try {
      await load(frame);
      return load;
    } catch (error) {
      // With `this` lost, its type still tells whether the name is a member, and so is lost too.
      if (error instanceof Unavailable && isAnalyzed(self) && hasPath(self.type, path)) return load;
    }
  }
  return undefined;
}

class NoSuchMember extends Error {}

function hasPath(type: DataType, [name, ...rest]: readonly string[]): boolean {
  if (name === undefined) return true;
  const object = 'target' in type ? type.target : type;
  if (!('members' in object)) return false;
  return object.members.some((member) =>
    member.isBaseClass || member.name === ''
      ? hasPath(member.type, [name, ...rest])
      : member.name === name && hasPath(member.type, rest),
  );
}
