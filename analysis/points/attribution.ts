// Which statement each instruction serves, as the line table and the inline ranges say.
import type { Instance, LineRow, SourcePosition } from '../dwarf/model';
import type { FlowNode, SourceFunction } from '../source/model';
import type { MachineFunction } from '../x86/machine-function';

/** Whether `inner` is `outer`, or is inlined into it at any depth. */
export function isWithin(inner: Instance | undefined, outer: Instance): boolean {
  let instance = inner;
  while (instance && instance !== outer) instance = instance.caller;
  return instance === outer;
}

export function nodeOf(
  instance: Instance,
  source: SourceFunction,
  at: SourcePosition | undefined,
): FlowNode | undefined {
  const file = instance.declaration?.file;
  return at && at.line > 0 && (!file || file.path === at.file.path) ? source.nodeAt(at) : undefined;
}

export class Attribution {
  /** By instruction index. */
  readonly rows: readonly (LineRow | undefined)[];
  readonly instances: readonly Instance[];

  constructor(readonly code: MachineFunction) {
    const { rows } = code.debug;
    let next = 0;
    this.rows = code.instructions.map(({ address }) => {
      while (next < rows.length && rows[next]!.address <= address) next++;
      return rows[next - 1];
    });
    this.instances = code.instructions.map(({ address }) => code.debug.scopeAt(address).instance);
  }

  /** For code of an inlined callee, the position of the call. Undefined outside the instance. */
  positionIn(instance: Instance, index: number): SourcePosition | undefined {
    let position: SourcePosition | undefined = this.rows[index];
    for (let at: Instance | undefined = this.instances[index]; at; at = at.caller) {
      if (at === instance) return position;
      position = at.callPosition;
    }
    return undefined;
  }

  /** The statement of `instance` that each instruction serves. */
  nodesIn(instance: Instance, source: SourceFunction): (FlowNode | undefined)[] {
    let last: SourcePosition | undefined;
    let node: FlowNode | undefined;
    return this.rows.map((_, index) => {
      const position = this.positionIn(instance, index);
      if (position !== last) [last, node] = [position, nodeOf(instance, source, position)];
      return node;
    });
  }
}
