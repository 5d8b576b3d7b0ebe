// gcc can split f into a small header, which it inlines, and the rest, `f.part.0`, which the header calls. Both are
// described as f, and one run of f must show as one frame.
import type { DebugFunction, Instance } from '../dwarf/model';

export function isOutlinedPart({ unit, entry }: DebugFunction): boolean {
  return unit.compiler === 'gcc' && /\.part\.\d/.test(unit.module.symbolAt(entry)?.name ?? '');
}

/** The rest of a split function, inlined back into its header. Unlike a recursive call, it has no call in the body. */
export function isInlinedPart({ caller, originId, owner, callPosition, declaration }: Instance): boolean {
  if (owner.unit.compiler !== 'gcc' || caller?.originId !== originId) return false;
  return !callPosition || (callPosition.line === declaration?.line && callPosition.column === declaration.column);
}

/** Whether a call from this instance to that function only carries on the same run of the source function. */
export function continuesIn(instance: Instance, callee: DebugFunction | undefined): boolean {
  const isHeader = instance.caller ? !isInlinedPart(instance) : !isOutlinedPart(instance.owner);
  return callee !== undefined && isHeader && isOutlinedPart(callee) && callee.root.originId === instance.originId;
}
