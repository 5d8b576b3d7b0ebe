// Taps what each statement's instructions leave in registers, which is often the value that no location names. It may
// as well be a part of that value, or something else, so only an experiment can make a guess count.
import { memo } from '../../memo';
import { isRegion } from '../../points/gaps';
import type { Event } from '../../points/timeline';
import type { FlowNode } from '../../source/model';
import { readingOf } from '../../tracing/taps';
import { RSP, XMM0 } from '../../x86/registers';
import { registerCell } from '../../x86/values';
import type { Channel } from '../catalog';
import type { CopyPlan } from './copy-plan';
import { Basis, type Cell, type Step } from './plan';

const MAX_GUESSES = 3;

interface Output {
  readonly index: number;
  readonly register: number;
}

const startOf = ({ lane, index }: Event): number => (lane.from ? lane.block.start : index);

export function tapGuesses(copy: CopyPlan, steps: ReadonlyMap<Event, Step>): void {
  const [instructions, events] = [new Map<FlowNode, number[]>(), new Map<FlowNode, Event[]>()];
  copy.nodes.forEach((node, index) => node && copy.isOwn(index) && memo(instructions, node, () => []).push(index));
  for (const event of steps.keys()) if (!isRegion(event.step)) memo(events, event.step, () => []).push(event);
  const resultCells = new Map<Channel, Cell>();
  for (const [node, executions] of events) {
    if (node.isCompound || node.kind === 'entry') continue;
    const channels = [...copy.assignedBy(node).map(({ channel }) => channel), copy.storedBy(node)];
    const result = node.kind === 'return' ? copy.result : undefined;
    for (const event of executions) {
      const outputs = outputsOf(copy, servingInstructions(copy, instructions.get(node) ?? [], event, executions));
      const open = (guess: Channel): Cell => {
        const cell = copy.newCell();
        steps.get(event)!.opens.push({ cell, channel: guess });
        return cell;
      };
      const openAtEntry = (guess: Channel): Cell =>
        memo(resultCells, guess, () => copy.cellFor(copy.source.entry, guess));
      for (const channel of channels) if (channel) tapOutputs(copy, event, outputs, channel, open);
      if (result) tapOutputs(copy, event, outputs, result, openAtEntry);
    }
  }
}

/** Those of a statement's instructions that follow this execution and no later one, or else those that ran ahead. */
function servingInstructions({ model: { code } }: CopyPlan, own: number[], event: Event, all: Event[]): number[] {
  const start = startOf(event);
  const later = all.map(startOf).filter((other) => other !== start && code.dominates(start, other));
  const after = own.filter((index) => code.dominates(start, index) && !later.some((at) => code.dominates(at, index)));
  return after.length > 0 ? after : own.filter((index) => code.dominates(index, start));
}

/** The registers that these instructions write and do not use themselves, the last first. */
function outputsOf({ model: { code } }: CopyPlan, indexes: readonly number[]): Output[] {
  const [outputs, used]: [Output[], Set<number>] = [[], new Set([RSP])];
  for (const index of indexes.toReversed()) {
    const { operands, reads, writes, flow, stores } = code.instructions[index]!;
    const [first] = operands;
    const register = first?.kind === 'register' && writes.includes(first.register) ? first.register : undefined;
    if (flow !== 'next' || stores || (register === undefined && operands.length > 1)) continue;
    if (register !== undefined && !used.has(register)) outputs.push({ index, register });
    for (const each of [...reads, ...writes]) used.add(each);
  }
  return outputs;
}

function tapOutputs(
  copy: CopyPlan,
  event: Event,
  outputs: readonly Output[],
  channel: Channel,
  cellFor: (guess: Channel) => Cell,
): void {
  const { code, values, debug } = copy.model;
  const { statement, scalar, kind, name } = channel;
  const start = startOf(event);
  const guesses = memo(copy.plan.guesses!, channel, () => []);
  const fitting = outputs.filter(({ register }) => register >= XMM0 === (scalar.kind === 'float'));
  fitting.slice(0, scalar.kind === 'pointer' ? 0 : MAX_GUESSES).forEach(({ index, register }, rank) => {
    const guess = (guesses[rank] ??= copy.channelOf(statement.node, 'variable', `${kind} ${name} ${rank}`, scalar));
    const isAhead = !code.dominates(start, index);
    const value = values.after(registerCell(register), index, scalar.size);
    const cell = isAhead ? values.holders(value, start, scalar.size)[0] : registerCell(register);
    const reading = readingOf(debug, cell, start);
    const where = isAhead ? ({ index: start, when: 'before' } as const) : ({ index, when: 'after' } as const);
    if (reading) copy.value(where, [reading], { cell: cellFor(guess), basis: Basis.held });
  });
}
