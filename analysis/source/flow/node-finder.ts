import type { FlowNode, SourceFunction } from '../model';
import type { SourceText } from '../text/source-text';
import type { NodeSpan } from './finish';

/** `firstLineShift` is the length of a byte-order mark that the compiler counted in its columns. */
export function nodeFinder(
  spans: readonly NodeSpan[],
  text: SourceText,
  firstLineShift: number,
): SourceFunction['nodeAt'] {
  const byLine = new Map<number, NodeSpan[]>();
  // The entry and the exit come last, since a member initializer or a macro's expansion may lie within them.
  const isEnd = ({ node }: NodeSpan): number => Number(node.kind === 'entry' || node.kind === 'exit');
  for (const span of spans.toSorted((a, b) => isEnd(a) - isEnd(b))) {
    const last = text.positionOf(span.end).line;
    for (let { line } = text.positionOf(span.start); line <= last; line++) {
      byLine.set(line, [...(byLine.get(line) ?? []), span]);
    }
  }
  return ({ line, column }): FlowNode | undefined => {
    const onLine = byLine.get(line) ?? [];
    if (column === 0) {
      const [sole, ...others] = new Set(onLine.filter(({ isAlias }) => !isAlias).map(({ node }) => node));
      return others.length === 0 ? sole : undefined;
    }
    const offset = text.offsetOfLine(line) + column - 1 - (line === 1 ? firstLineShift : 0);
    return onLine.find(({ start, end }) => start <= offset && offset <= end)?.node;
  };
}
