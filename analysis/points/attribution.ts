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

/** gcc gives code that has no line, such as the tests of a switch, the line of whatever happens to lie before it. */
function withoutInherited(code: MachineFunction, rows: readonly (LineRow | undefined)[]): (LineRow | undefined)[] {
  const { blocks, instructions, shape } = code;
  const own = [...rows];
  for (const { id, start } of blocks) {
    const row = rows[start];
    const sources = shape.livePredecessors(id).map((from) => rows[blocks[from]!.end - 1]);
    const isInherited =
      row && !row.isStatement && row.line === rows[start - 1]?.line && row.column === rows[start - 1]?.column;
    if (!isInherited || sources.length === 0 || sources.some((source) => source?.line === row.line)) continue;
    let end = start;
    while (rows[end] === row) end++;
    const hasEffects = instructions
      .slice(start, end)
      .some(({ flow, stores }) => stores || flow === 'call' || flow === 'return');
    if (!hasEffects) own.fill(undefined, start, end);
  }
  return own;
}

export class Attribution {
  /** By instruction index. */
  readonly rows: readonly (LineRow | undefined)[];
  readonly instances: readonly Instance[];

  constructor(readonly code: MachineFunction) {
    const { rows } = code.debug;
    let next = 0;
    const stated = code.instructions.map(({ address }): LineRow | undefined => {
      while (next < rows.length && rows[next]!.address <= address) next++;
      return rows[next - 1];
    });
    this.rows = code.debug.unit.compiler === 'gcc' ? withoutInherited(code, stated) : stated;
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
