// Terms that name objects: variables, globals, and what pointers, members and subscripts lead to.
import type { DataType } from '../../dwarf/model';
import { memberNamed } from '../members';
import type { SourceVariable } from '../model';
import type { NamedObject } from './environment';
import {
  both,
  constant,
  contentsOf,
  decayed,
  fromBytes,
  inMemory,
  integerOf,
  memberOf,
  partOf,
  type Lazy,
  type Operand,
} from './operand';
import { applyBinary } from './operators';
import { bitsOf, bytesOf, wrap } from './scalars';
import { derived, type Hazard, type Run, type Term } from './term';
import { INT } from './types';

function objectAt(type: DataType, address: Lazy<bigint>, hazards: readonly Hazard[], run: Run): Operand {
  return inMemory(type, address, async (start, size) => {
    const bytes = (await run.areHarmless(hazards)) ? await run.environment.readMemory(start, size) : undefined;
    return bytes?.length === size ? bytes : undefined;
  });
}

function pointee(operand: Operand, hazards: readonly Hazard[], run: Run): Operand | undefined {
  const { type } = operand;
  if (type.kind === 'array') return partOf(operand, type.element, async () => 0);
  return type.kind === 'pointer' ? objectAt(type.target, () => integerOf(operand), hazards, run) : undefined;
}

function referent(operand: Operand, hazards: readonly Hazard[], run: Run): Operand {
  const { type } = operand;
  return type.kind === 'reference' ? objectAt(type.target, () => integerOf(operand), hazards, run) : operand;
}

/** The variable itself, even if it is a reference. `contents` is absent while it has its value from before the node. */
export function variableTerm(variable: SourceVariable, contents: Term | undefined, hazards: readonly Hazard[]): Term {
  return {
    inputs: [...(contents ? [contents] : []), ...hazards.map(({ excuse }) => excuse)],
    need: contents ? undefined : variable,
    async compute(run): Promise<Operand | undefined> {
      const type = run.environment.typeOf(variable);
      if (!type) return undefined;
      const bytes = async (): Promise<Uint8Array | undefined> => {
        if (!(await run.areHarmless(hazards))) return undefined;
        return contents ? contentsOf(await run.get(contents)) : run.environment.valueOf(variable);
      };
      const address = (): Promise<bigint | undefined> => run.environment.addressOf(variable);
      const whole = fromBytes(type, bytes);
      const read: Operand['read'] = async (offset, size) => {
        const isPart =
          !contents &&
          type.kind === 'array' &&
          offset >= 0 &&
          offset + size <= type.size &&
          (await run.areHarmless(hazards));
        return (
          (isPart ? await run.environment.partOf?.(variable, offset, size) : undefined) ?? whole.read(offset, size)
        );
      };
      return { type, read, address, within: { variable, bitOffset: async () => 0 } };
    },
  };
}

export function referentTerm(reference: Term, hazards: readonly Hazard[]): Term {
  return derived([reference], ([operand], run) => referent(operand, hazards, run), 'memory');
}

export function pointeeTerm(pointer: Term, hazards: readonly Hazard[]): Term {
  return derived([pointer], ([operand], run) => pointee(operand, hazards, run), 'memory');
}

export function memberTerm(object: Term, name: string, hazards: readonly Hazard[]): Term {
  return derived([object], ([whole], run) => {
    const member = memberNamed(whole.type, name);
    return member && referent(memberOf(whole, member), hazards, run);
  });
}

export function elementTerm(array: Term, index: Term, hazards: readonly Hazard[]): Term {
  const element = ([whole, position]: readonly [Operand, Operand], run: Run): Operand | undefined => {
    const { type } = whole;
    if (type.kind === 'array' && position.type.kind === 'integer' && type.element.size > 0) {
      return partOf(whole, type.element, async () => {
        const value = await integerOf(position);
        const offset = Number(value) * type.element.size;
        return Number.isSafeInteger(offset) ? offset : undefined;
      });
    }
    const pointer = applyBinary('+', decayed(whole), position, run.unit);
    return pointer && pointee(pointer, hazards, run);
  };
  return derived([array, index], element, 'memory');
}

/** But for constants, scopes are not known here, so a name that could mean two things is unknown. */
export function nameTerm(name: string, hazards: readonly Hazard[]): Term {
  const compute = async (run: Run): Promise<Operand | undefined> => {
    const { environment, unit } = run;
    const object = ({ type, address, bytes }: NamedObject, exposure: readonly Hazard[]): Operand => {
      if (!bytes) return objectAt(type, async () => address, exposure, run);
      const held = fromBytes(type, async () => ((await run.areHarmless(exposure)) ? bytes : undefined));
      return { ...held, address: async () => address };
    };
    const known = environment.constantNamed?.(name);
    if (known) return fromBytes(known.type, async () => known.bytes);
    const named = await environment.named(name);
    if (name === 'this') return named && object(named, []);
    const self = environment.language === 'c++' ? await environment.named('this') : undefined;
    const own = self && pointee(object(self, []), hazards, run);
    const member = own && memberNamed(own.type, name);
    if (member) {
      const field = memberOf(own, member);
      const isRivaled =
        named !== undefined && (named.address === undefined || named.address !== (await field.address?.()));
      return isRivaled ? undefined : referent(field, hazards, run);
    }
    const enumerator = unit.enumeratorNamed(name);
    if (named)
      return enumerator && named.address !== undefined ? undefined : referent(object(named, hazards), hazards, run);
    if (!enumerator) return undefined;
    const isInt = environment.language !== 'c++' && wrap(INT, enumerator.value) === enumerator.value;
    return constant(isInt ? INT : enumerator.type, enumerator.value);
  };
  return { inputs: [], need: 'memory', compute };
}

/** A variable after a store to `place`, which may be a part of it. */
export function patchedTerm(variable: SourceVariable, before: Term, place: Term, stored: Term): Term {
  return derived([before, place, stored], ([whole, part, value]) => {
    if (part.within?.variable !== variable) return whole;
    const width = BigInt(part.bitSize ?? part.type.size * 8);
    const placed = both(
      part.within.bitOffset,
      () => contentsOf(value),
      (offset, bytes) => ({ offset, bytes }),
    );
    const patched = both(
      placed,
      () => contentsOf(whole),
      ({ offset, bytes }, old) => {
        const [start, end] = [Math.floor(offset / 8), Math.ceil((offset + Number(width)) / 8)];
        if (start < 0 || end > old.length) return undefined;
        const shift = BigInt(offset % 8);
        const mask = ((1n << width) - 1n) << shift;
        const result = Uint8Array.from(old);
        result.set(
          bytesOf((bitsOf(old.subarray(start, end)) & ~mask) | ((bitsOf(bytes) << shift) & mask), end - start),
          start,
        );
        return result;
      },
    );
    return fromBytes(whole.type, patched);
  });
}
