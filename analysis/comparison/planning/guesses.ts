// Taps what each statement's instructions leave in registers, which is often the value that no location names. It may
// as well be a part of that value, or something else, so only an experiment can make a guess count.
import { memo } from '../../memo';
import { isRegion } from '../../points/gaps';
import type { Event } from '../../points/timeline';
import type { FlowNode } from '../../source/model';
import { RSP, XMM0 } from '../../x86/registers';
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
  const openAtEntry = (guess: Channel): Cell => memo(resultCells, guess, () => copy.cellFor(copy.source.entry, guess));
  for (const [node, executions] of events) {
    if (node.isCompound || node.kind === 'entry') continue;
    const channels = [...copy.assignedBy(node).map(({ channel }) => channel), copy.storedBy(node)];
    const result = node.kind === 'return' ? copy.result : undefined;
    const own = instructions.get(node) ?? [];
    for (const event of executions) {
      const following = instructionsAfter(copy, own, event, executions);
      const isAhead = following.length === 0;
      const serving = isAhead ? own.filter((index) => copy.model.code.dominates(index, startOf(event))) : following;
      const cells = new Map<Channel, Cell>();
      const open = (channel: Channel): Cell =>
        memo(cells, channel, () => {
          const cell = copy.newCell();
          steps.get(event)![isAhead ? 'takes' : 'opens'].push({ cell, channel });
          return cell;
        });
      for (const outputs of lastBlocksOf(copy, serving).map((indexes) => outputsOf(copy, indexes))) {
        for (const channel of channels) if (channel) tapOutputs(copy, outputs, channel, open, isAhead);
        if (result) tapOutputs(copy, outputs, result, openAtEntry, false);
      }
    }
  }
}

/** Those of a statement's instructions that follow this execution and no later one. */
function instructionsAfter({ model: { code } }: CopyPlan, own: number[], event: Event, all: Event[]): number[] {
  const start = startOf(event);
  const later = all.map(startOf).filter((other) => other !== start && code.dominates(start, other));
  return own.filter((index) => code.dominates(start, index) && !later.some((at) => code.dominates(at, index)));
}

/** By block, for the blocks in which the work can end. */
function lastBlocksOf({ model: { code } }: CopyPlan, indexes: readonly number[]): number[][] {
  const byBlock = new Map<number, number[]>();
  for (const index of indexes) memo(byBlock, code.blockOf(index).id, () => []).push(index);
  const groups = [...byBlock.values()];
  return groups.filter((one) => !groups.some((other) => other !== one && code.dominates(one[0]!, other[0]!)));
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
  outputs: readonly Output[],
  channel: Channel,
  cellFor: (guess: Channel) => Cell,
  isAhead: boolean,
): void {
  const { statement, scalar, kind, name } = channel;
  if (scalar.kind === 'pointer') return;
  const guesses = memo(copy.plan.guesses!, channel, () => []);
  const fitting = outputs.filter(({ register }) => register >= XMM0 === (scalar.kind === 'float'));
  fitting.slice(0, MAX_GUESSES).forEach(({ index, register }, rank) => {
    const guess = (guesses[rank] ??= copy.channelOf(statement.node, 'variable', `${kind} ${name} ${rank}`, scalar));
    const meaning = { cell: cellFor(guess), basis: Basis.held, isAhead };
    copy.value({ index, when: 'after' }, [{ kind: 'register', register }], meaning);
  });
}
