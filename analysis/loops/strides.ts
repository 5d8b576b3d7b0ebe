// How far an iteration moves through memory in the source, against how far the code does. Needs no timeline, so that
// timelines can be built on it.
import { mayWriteMemory } from '../currency/aliases';
import { Subjects } from '../currency/subject';
import type { Loop } from '../flow/graph';
import { memo } from '../memo';
import { indexesOf, type InstanceCode } from '../points/instance-code';
import type { FlowNode } from '../source/model';
import type { Block } from '../x86/machine-function';
import { MATCHED_BITS } from './proof/footprints';
import { machineTermsOf } from './terms/machine-terms';
import { SourceTerms } from './terms/source-terms';

interface Stride {
  readonly node: FlowNode;
  readonly isStore: boolean;
  readonly size: number;
  /** Undefined unless it is a known number of bytes. */
  readonly bytes: number | undefined;
}

const known = new WeakMap<InstanceCode, Map<Loop, Stride[]>>();
const sources = new WeakMap<InstanceCode, SourceTerms>();

function stridesInSource(part: InstanceCode, loop: Loop): Stride[] {
  return memo(
    memo(known, part, () => new Map<Loop, Stride[]>()),
    loop,
    () => findStrides(part, loop),
  );
}

export function sourceTermsOf(part: InstanceCode): SourceTerms {
  return memo(
    sources,
    part,
    () =>
      new SourceTerms(part, new Subjects(part.instance, part.source), ({ declared }) =>
        !declared || declared.escapes.length === 0 || declared.isConst || declared.isReference
          ? () => false
          : mayWriteMemory,
      ),
  );
}

function findStrides(part: InstanceCode, loop: Loop): Stride[] {
  const source = sourceTermsOf(part);
  const own = part.flow.membersOf(loop).filter((node) => source.loopsAround(node).includes(loop));
  return own.flatMap((node) =>
    source.statement(node).references.map(({ address, isStore, size }) => {
      const slope =
        address && source.expanded(address).low(MATCHED_BITS).linearIn({ kind: 'count', loop })?.slope.constant;
      return { node, isStore, size, bytes: slope === undefined ? undefined : Number(slope) };
    }),
  );
}

function accessesIn(part: InstanceCode, block: Block): (Omit<Stride, 'bytes' | 'node'> & { index: number })[] {
  return indexesOf(block).flatMap((index) => {
    const { memory, loads, stores } = part.code.instructions[index]!;
    const isAccess = memory && (loads || stores) && !part.whole.values.slots.isBookkeeping(index);
    return isAccess ? [{ index, isStore: stores, size: memory.size }] : [];
  });
}

export function movesOn(part: InstanceCode, index: number, around: Loop): boolean {
  return machineTermsOf(part.whole.values).addressAt(index)?.mentions({ kind: 'lap', loop: around }) ?? true;
}

/** The instruction reads or writes more than an iteration of its statement moves on by. */
export function touchesSeveral(part: InstanceCode, index: number, loop: Loop): boolean {
  const { memory, stores, operands } = part.code.instructions[index]!;
  const mayBeVector = operands.some((operand) => operand.kind === 'register' && operand.size >= 16);
  const isWider = ({ bytes, size }: Stride): boolean =>
    Boolean(bytes) && Math.abs(bytes!) < memory!.size && (mayBeVector || size < memory!.size);
  // A general register serves as a short vector too. But a load into one may join the bytes of one iteration.
  if (!mayBeVector && !(stores && memory?.size === 8)) return false;
  const isConstant = memory?.base === 'rip' && part.code.module.isReadOnly(memory.displacement);
  const own =
    memory && part.isOwn(index)
      ? stridesInSource(part, loop).filter(({ node, isStore }) => node === part.nodes[index] && isStore === stores)
      : [];
  return !isConstant && own.length > 0 && own.every(isWider);
}

/** The one number of iterations to a lap that explains the stride of every access that moves. */
export function paceByStrides(part: InstanceCode, around: Loop, loop: Loop): number | undefined {
  const machine = machineTermsOf(part.whole.values);
  const strides = stridesInSource(part, loop);
  let paces: number[] | undefined;
  for (const { index, isStore } of [...around.members].flatMap((id) => accessesIn(part, part.code.blocks[id]!))) {
    const stride = machine.addressAt(index)?.low(MATCHED_BITS).linearIn({ kind: 'lap', loop: around })?.slope.constant;
    if (!stride || !part.isOwn(index)) continue;
    const alike = strides.filter((other) => other.isStore === isStore);
    if (alike.some(({ node, bytes }) => node === part.nodes[index] && bytes === undefined)) return undefined;
    const own = alike.flatMap(({ bytes }) => (bytes ? [Number(stride) / bytes] : []));
    paces = [...new Set(own)].filter((pace) => Number.isInteger(pace) && pace > 0 && (paces?.includes(pace) ?? true));
  }
  return paces?.length === 1 ? paces[0] : undefined;
}

/** Whether a block with so many copies of a loop's body touches the neighbouring elements of yet more iterations. */
export function spansIterations(part: InstanceCode, block: Block, loop: Loop, copies: number): boolean {
  const strides = stridesInSource(part, loop).filter(
    ({ node, bytes }) => bytes !== 0 && part.flow.shape.loopOf(node.id) === loop,
  );
  const isStore = strides.some((stride) => stride.isStore);
  const wanted = strides.filter((stride) => stride.isStore === isStore);
  const done = accessesIn(part, block).filter(
    (access) => access.isStore === isStore && part.flow.shape.loopOf(part.nodes[access.index]?.id ?? -1) === loop,
  );
  const total = (all: readonly { size: number }[]): number => all.reduce((sum, { size }) => sum + size, 0);
  const isWider = wanted.some(({ bytes }) => bytes !== undefined && done.some(({ size }) => size > Math.abs(bytes)));
  return isWider && total(done) >= 2 * copies * total(wanted);
}

/** A vector store in the block does the work of several iterations of the loop around this one, which have no marks. */
export function storesAcross(
  part: InstanceCode,
  block: Block,
  inner: Loop,
  copiesOf: (node: FlowNode) => number,
): boolean {
  const stores = accessesIn(part, block).filter(({ isStore, index }) => isStore && part.isOwn(index));
  return stores.some(({ index, size }) => {
    const node = part.nodes[index];
    if (size < 16 || !node || part.flow.shape.loopOf(node.id) !== inner) return false;
    const [own, across] = [inner, inner.parent!].map((loop) =>
      stridesInSource(part, loop).find((stride) => stride.node === node && stride.isStore),
    );
    const total = stores.reduce((sum, other) => sum + (part.nodes[other.index] === node ? other.size : 0), 0);
    const isAcross = own?.bytes && across?.bytes && Math.abs(own.bytes) >= size && Math.abs(across.bytes) < size;
    return isAcross && total > own.size * Math.max(1, copiesOf(node));
  });
}
