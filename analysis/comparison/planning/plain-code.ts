// Taps for code built at -O0, where each statement's instructions stand together and each variable has one slot.
import type { Subject } from '../../currency/subject';
import { memo } from '../../memo';
import type { FlowNode } from '../../source/model';
import { framePlace, type Reading, type Scribble } from '../../tracing/taps';
import type { MachineFunction } from '../../x86/machine-function';
import { RSP } from '../../x86/registers';
import type { CopyPlan, Where } from './copy-plan';
import { Basis, type Cell } from './plan';

const RED_ZONE = 128;
const LONGEST_PROLOGUE = 12;

/** The first instruction of each execution. The jumps of a loop have the line of its test, and do not begin it. */
function startsOf(code: MachineFunction, indexes: readonly number[]): number[] {
  const working = indexes.filter((index) => !/^(jmp|nop)$/.test(code.instructions[index]!.mnemonic));
  const leading = (working.length > 0 ? working : indexes).filter(
    (index, at, all) => at === 0 || code.blockOf(all[at - 1]!) !== code.blockOf(index),
  );
  return leading.filter((index) => !leading.some((other) => other !== index && code.dominates(other, index)));
}

function slotOf({ model }: CopyPlan, { variable: { location }, piece }: Subject, index: number): number | undefined {
  const shape = location.kind === 'fixed' ? location.expression.shape : undefined;
  if (shape?.kind !== 'memory') return undefined;
  return model.values.slots.statedOffsetAt(index, shape.base, shape.offset + (piece?.bitOffset ?? 0) / 8);
}

/** The instructions after which a statement's value is in its variable. */
function completionsOf(copy: CopyPlan, subject: Subject, indexes: readonly number[]): number[] {
  const { code } = copy.model;
  // A struct may be copied in any number of steps, or made by a call.
  if (subject.piece) return indexes.filter((index, at) => indexes[at + 1] !== index + 1).slice(0, 1);
  // gcc may keep an intermediate result in the variable's own slot.
  return indexes
    .filter((index) => isStoreTo(copy, index, slotOf(copy, subject, index)))
    .filter((index, _, all) => !all.some((later) => later !== index && code.dominates(index, later)));
}

function readingAt(copy: CopyPlan, subject: Subject, index: number): Reading | undefined {
  const { debug, code } = copy.model;
  const slot = slotOf(copy, subject, index);
  const place = slot === undefined ? undefined : framePlace(debug, code.instructions[index]!.address, slot);
  return place && { kind: 'memory', place, size: subject.size };
}

export function tapPlainCode(copy: CopyPlan): void {
  const { model, source, instance } = copy;
  const { code } = model;
  const byNode = new Map<FlowNode, number[]>();
  copy.nodes.forEach((node, index) => {
    if (node && node.kind !== 'entry' && code.shape.isReachable(code.blockOf(index).id))
      memo(byNode, node, () => []).push(index);
  });
  const body = Math.min(...[...byNode.values()].map(([first]) => first!));
  if (body === Infinity) return;
  const entry: Where = instance.caller
    ? { index: body, when: 'before' }
    : { index: code.indexAt(model.debug.entry)!, when: 'entry' };
  copy.begin(source.entry, entry);
  for (const [node, indexes] of byNode)
    for (const index of startsOf(code, indexes)) copy.begin(node, { index, when: 'before' });

  for (const { subject, channel } of copy.assignedBy(source.entry)) {
    const slot = slotOf(copy, subject, body);
    const reading = readingAt(copy, subject, body);
    const isStoredLater = [...byNode.values()].some(
      (indexes) => indexes[0] === body && indexes.some((index) => isSpill(copy, index, slot)),
    );
    if (!reading || isStoredLater) continue;
    copy.value({ index: body, when: 'before' }, [reading], {
      cell: copy.cellFor(source.entry, channel),
      basis: Basis.machine,
    });
  }
  for (const [node, indexes] of byNode) {
    for (const { subject, channel } of copy.assignedBy(node)) {
      let cell: Cell | undefined;
      for (const index of completionsOf(copy, subject, indexes)) {
        const reading = readingAt(copy, subject, index);
        if (!reading) continue;
        cell ??= copy.cellFor(node, channel);
        copy.value({ index, when: 'after' }, [reading], { cell, basis: Basis.machine });
      }
    }
  }
}

function isStoreTo({ model }: CopyPlan, index: number, slot: number | undefined): boolean {
  const { stores, memory } = model.code.instructions[index]!;
  return (
    stores && memory !== undefined && slot !== undefined && model.values.slots.accesses.get(index)?.offset === slot
  );
}

/** In a function written on one line, the prologue that saves a parameter can pass for the first statement. */
function isSpill(copy: CopyPlan, index: number, slot: number | undefined): boolean {
  return isStoreTo(copy, index, slot) && copy.nodes[index]!.assignments.every(({ variable }) => !variable.isParameter);
}

/** Covers the function's locals, just after its prologue has made room for them. */
export function scribbleFor(code: MachineFunction): Scribble | undefined {
  const first = code.indexAt(code.debug.entry) ?? 0;
  const prologue = code.instructions.slice(first, first + LONGEST_PROLOGUE);
  const end = prologue.findIndex(
    ({ mnemonic }, at) =>
      !/^(push|endbr64)$/.test(mnemonic) && !(mnemonic === 'mov' && prologue[at]!.reads.includes(RSP)),
  );
  if (end <= 0) return undefined;
  const { mnemonic, writes, operands } = prologue[end]!;
  const amount = operands[1];
  const size =
    /^(sub|add)$/.test(mnemonic) && writes.includes(RSP) && amount?.kind === 'immediate'
      ? Math.abs(Number(BigInt.asIntN(32, amount.value)))
      : 0;
  return {
    owner: code.debug,
    index: first + end,
    when: size > 0 ? 'after' : 'before',
    offset: -RED_ZONE,
    size: RED_ZONE + size,
  };
}
