// The unknowns of which terms are made, on the machine's side and on the source's.
import type { Track } from '../../currency/track';
import type { Version } from '../../currency/versions';
import type { Loop } from '../../flow/graph';
import { memo } from '../../memo';
import type { Cell, MachineValue } from '../../x86/values';
import type { Operator } from './operators';
import type { Site } from './source-terms';
import type { Term } from './term';

type Unknown =
  /** The load bias, or the canonical frame address. */
  | { readonly kind: 'bias' | 'cfa' }
  /** `machine`: all of the value's cell. `initial`: what a loop's join had when the loop was entered. */
  | { readonly kind: 'machine' | 'initial'; readonly value: MachineValue }
  /** The low bytes of a value that is at hand, zero-extended. */
  | { readonly kind: 'held'; readonly value: MachineValue; readonly width: number; readonly cell: Cell }
  /** Some bytes of a vector, zero-extended. */
  | { readonly kind: 'lane'; readonly value: MachineValue; readonly offset: number; readonly size: number }
  /** How often a machine loop has gone round since it was entered. */
  | { readonly kind: 'lap'; readonly loop: Loop }
  /** The same for a source loop. */
  | { readonly kind: 'count'; readonly loop: Loop }
  /** The value that a variable gets at one place in the source. */
  | { readonly kind: 'site'; readonly site: Site }
  /** A variable's bytes, which another method has to recover. */
  | { readonly kind: 'version'; readonly track: Track; readonly version: Version }
  /** Memory at no particular time. It serves to recognise an address, never to compute a value. */
  | { readonly kind: 'content'; readonly operand: Term; readonly size: number }
  | { readonly kind: 'wrap'; readonly operand: Term; readonly bits: number; readonly isSigned: boolean }
  /** Logical, to the right. */
  | { readonly kind: 'shift'; readonly operand: Term; readonly by: number }
  /** Signed and exact. */
  | { readonly kind: 'quotient'; readonly operand: Term; readonly second: Term }
  /** `exactBits`: both operands are of a signed type so wide, and have not overflowed. */
  | {
      readonly kind: 'operation';
      readonly operator: Operator;
      readonly operand: Term;
      readonly second: Term;
      readonly exactBits?: number;
    }
  /** Bits that overflow has lost. A term that still has one proves nothing. */
  | { readonly kind: 'unknown'; readonly identity: object };

/** `key` is for `keyOf` alone, and must not be copied to another atom. A weak map would cost a third of the time. */
export type Atom = Unknown & { key?: string };

const ids = new WeakMap<object, number>();
let count = 0;

const idOf = (thing: object): number => memo(ids, thing, () => count++);

function describe(atom: Atom): string {
  switch (atom.kind) {
    case 'bias':
    case 'cfa':
      return '';
    case 'machine':
    case 'initial':
      return `${atom.value.id}`;
    case 'held':
      return `${atom.value.id}:${atom.width}`;
    case 'lane':
      return `${atom.value.id}:${atom.offset}:${atom.size}`;
    case 'lap':
    case 'count':
      return `${idOf(atom.loop)}`;
    case 'site':
      return `${idOf(atom.site)}`;
    case 'version':
      return `${idOf(atom.track)}:${idOf(atom.version)}`;
    case 'content':
      return `${atom.size}(${atom.operand.key})`;
    case 'wrap':
      return `${atom.isSigned ? 's' : 'u'}${atom.bits}(${atom.operand.key})`;
    case 'shift':
      return `${atom.by}(${atom.operand.key})`;
    case 'quotient':
      return `(${atom.operand.key})(${atom.second.key})`;
    case 'operation':
      return `${atom.operator}(${atom.operand.key})(${atom.second.key})`;
    case 'unknown':
      return `${idOf(atom.identity)}`;
  }
}

/** Equal for equal atoms of one function. */
export const keyOf = (atom: Atom): string => (atom.key ??= atom.kind + describe(atom));
