// The lines of a stopped function whose code is not where the source has it. They only feed the editor's marks, and go
// by the line table: no verdict rests on them.
import { memo } from '../memo';
import { indexesOf } from '../points/instance-code';
import { type Moment, momentDuring } from '../points/place-in-source';
import { nodesOf, type Timeline } from '../points/timeline';
import type { FlowNode } from '../source/model';

export interface LineMark {
  readonly line: number;
  readonly kind: 'no-code' | 'ran-early' | 'yet-to-run';
  /** In plain sentences. */
  readonly reason: string;
}

const lineOf = ({ range }: FlowNode): number => range.start.line;
const isStatement = ({ kind, isInert }: FlowNode): boolean => !isInert && kind !== 'entry' && kind !== 'exit';

function linesWithoutCode({ part, events }: Timeline): LineMark[] {
  const withCode = new Set([...part.nodes, ...part.conditionalTailCalls.values()]);
  const placed = new Set(events.flatMap((event) => [...nodesOf(event)]));
  const byLine = new Map<number, FlowNode[]>();
  for (const node of part.source.nodes) memo(byLine, lineOf(node), () => []).push(node);
  return [...byLine].flatMap(([line, nodes]): LineMark[] => {
    // A `break` or `return` is often only the layout of the code, which is no news.
    if (
      nodes.some((node) => withCode.has(node)) ||
      !nodes.some((node) => isStatement(node) && node.kind !== 'jump' && node.kind !== 'return')
    )
      return [];
    const reason = nodes.some((node) => placed.has(node))
      ? 'This line has no machine code of its own: the optimizer dropped its work, or merged it into another line. Candor still follows what it does.'
      : 'This line has no machine code in this copy of the function: the optimizer found that it never runs here, or moved it to another function.';
    return [{ line, kind: 'no-code', reason }];
  });
}

/** The statement that an instruction does real work for, as opposed to padding, spills and jumps. */
function workerAt({ part }: Timeline, index: number): FlowNode | undefined {
  const { flow, mnemonic } = part.code.instructions[index]!;
  const isWork = (flow === 'next' || flow === 'call') && !/^(nop|pop|xchg|endbr64)$/.test(mnemonic);
  const node = isWork && !part.whole.values.slots.isBookkeeping(index) ? part.nodes[index] : undefined;
  return node && isStatement(node) ? node : undefined;
}

function movedStatements(
  { timeline, spot, node: current, progress }: Moment,
  now: number,
): Map<FlowNode, 'ran-early' | 'yet-to-run'> {
  const { code } = timeline.part;
  const block = code.blockOf(now);
  const lane = timeline.lanes[block.id]!;
  const passed = spot.lane === lane ? spot.offset : spot.lane.from === block ? Infinity : 0;
  const moved = new Map<FlowNode, 'ran-early' | 'yet-to-run'>();
  const runOf = (node: FlowNode, index: number): Moment => momentDuring(timeline, node, { index, view: Infinity });
  for (const index of indexesOf(block)) {
    const node = workerAt(timeline, index);
    const run = node && (node !== current || progress === 'before') ? runOf(node, index) : undefined;
    if (!node || run?.progress !== 'running') continue;
    const isDue = run.spot.lane !== lane || run.spot.offset < passed;
    if (isDue === index >= now) moved.set(node, isDue ? 'yet-to-run' : 'ran-early');
  }
  // Code can also move up into an earlier block, as out of a loop.
  const isAhead = (node: FlowNode): boolean =>
    timeline.events.some(
      (event) =>
        event.step === node &&
        (event.lane === lane ? event.offset >= passed : code.shape.dominates(block.id, event.lane.block.id)),
    );
  const asked = new Set<FlowNode>();
  for (let id = code.shape.dominator[block.id]!; id >= 0; id = code.shape.dominator[id]!) {
    for (const index of indexesOf(code.blocks[id]!)) {
      const node = workerAt(timeline, index);
      if (!node || moved.has(node) || asked.has(node) || (node === current && progress !== 'before')) continue;
      asked.add(node);
      if (isAhead(node) && runOf(node, index).progress === 'lost') moved.set(node, 'ran-early');
    }
  }
  return moved;
}

const REASONS = {
  'ran-early':
    'The source has yet to get here, but the optimizer moved code of this line up, and that code has already run.',
  'yet-to-run':
    'The source has passed this line, but the optimizer moved code of it down, and that code has yet to run.',
};

/** At most one for each line, in order. `now` is the instruction about to run, or the call in progress. */
export function lineMarks(moment: Moment, now: number): LineMark[] {
  const isPlaced = moment.progress === 'before' || moment.progress === 'running';
  const moved = [...(isPlaced ? movedStatements(moment, now) : [])].map(([node, kind]): LineMark => ({
    line: lineOf(node),
    kind,
    reason: REASONS[kind],
  }));
  const byLine = new Map([...linesWithoutCode(moment.timeline), ...moved].map((mark) => [mark.line, mark]));
  return [...byLine.values()].sort((a, b) => a.line - b.line);
}
