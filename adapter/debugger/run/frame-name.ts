import type { StackEntry } from '../../../analysis/frames/source-frame';
import { hex } from '../../gdb/values';
import { GdbFrame } from './snapshot';

const SUFFIXES = { physical: '', inlined: ' [inlined]', 'tail-call': ' [tail call]' };

export function frameName(entry: StackEntry): string {
  if (entry.kind === 'gap') return entry.label;
  if (entry.kind !== 'foreign') {
    const { qualifiedName } = entry.scope.instance;
    const name = entry.foldedName ? `${entry.foldedName} (same code as ${qualifiedName})` : qualifiedName;
    return name + SUFFIXES[entry.kind];
  }
  const description = entry.machineFrame instanceof GdbFrame ? entry.machineFrame.description : undefined;
  return description?.isSynthetic ? '<signal handler called>' : (description?.name ?? hex(entry.machineFrame.pc));
}
