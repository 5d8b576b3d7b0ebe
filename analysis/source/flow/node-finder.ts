import type { Instance } from '../../dwarf/model';
import type { FlowNode, SourceFunction } from '../model';
import type { SourceText } from '../text/source-text';
import type { NodeSpan } from './finish';
import { standsForStep, type SteppedLoop } from './loop-keywords';

export function nodeFinder(
  spans: readonly NodeSpan[],
  loops: readonly SteppedLoop[],
  text: SourceText,
  instance: Instance,
): SourceFunction['nodeAt'] {
  const whole = { start: spans[0]?.start ?? 0, end: spans.at(-1)?.end ?? 0 };
  // Only clang counts a byte-order mark in its columns.
  const firstLineShift = instance.owner.unit.compiler === 'clang' ? text.markLength : 0;
  const byLine = new Map<number, NodeSpan[]>();
  // The entry and the exit come last, since a member initializer or a macro's expansion may lie within them.
  const isEnd = ({ node }: NodeSpan): number => Number(node.kind === 'entry' || node.kind === 'exit');
  for (const span of spans.toSorted((a, b) => isEnd(a) - isEnd(b))) {
    const last = text.positionOf(span.end).line;
    for (let { line } = text.positionOf(span.start); line <= last; line++) {
      byLine.set(line, [...(byLine.get(line) ?? []), span]);
    }
  }
  const nodeHolding = (offset: number, line = text.positionOf(offset).line): FlowNode | undefined =>
    byLine.get(line)?.find(({ start, end }) => start <= offset && offset <= end)?.node;
  return (position): FlowNode | undefined => {
    const { line, column } = position;
    const onLine = byLine.get(line) ?? [];
    if (column === 0) {
      const [sole, ...others] = new Set(onLine.filter(({ isAlias }) => !isAlias).map(({ node }) => node));
      return others.length === 0 ? sole : undefined;
    }
    const offset = text.offsetOfLine(line) + column - 1 - (line === 1 ? firstLineShift : 0);
    const loop = loops.find(({ keyword }) => keyword === offset);
    if (!loop) return nodeHolding(offset, line);
    return standsForStep(position, loop, text, instance, whole) ? nodeHolding(loop.step) : undefined;
  };
}
