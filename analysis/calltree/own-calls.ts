// A call tree without the inner workings of the standard library's headers.
import { memo } from '../memo';
import { isImplementationFile } from '../tracing/own-code';
import { type Call, census, type Forest, forEachChild, Sequence } from './tree';

const isOwn = ({ edge }: Call): boolean =>
  edge !== undefined && !edge.routine.isLibrary && !isImplementationFile(edge.routine.file ?? '');

/** A call of a library keeps only the calls that it makes back, each with their total number. */
export function withOwnCallsOnly(roots: readonly Call[], forest: Forest): Call[] {
  const [trimmed, callbacks] = [new Map<Call, Call>(), new Map<Call, Map<Call, number>>()];
  for (const call of [...census(roots).keys()].reverse()) {
    const sequence = new Sequence(forest);
    if (!call.edge || isOwn(call)) {
      call.children.forEach((child, at) => sequence.add(trimmed.get(child)!, call.counts[at]));
    } else {
      const own = memo(callbacks, call, () => new Map<Call, number>());
      forEachChild(call, (child, _, times) => {
        for (const [each, count] of callbacks.get(child) ?? [[trimmed.get(child)!, 1] as const])
          own.set(each, (own.get(each) ?? 0) + times * count);
      });
      for (const [each, count] of own) sequence.add(each, count);
    }
    trimmed.set(call, sequence.close(call.edge, call.returnLine));
  }
  return roots.map((root) => trimmed.get(root)!);
}
