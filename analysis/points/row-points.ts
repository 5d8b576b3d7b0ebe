// Points from the line table alone: for code built at -O0, and for functions whose source is not known.
import type { Instance, LineRow, Scope } from '../dwarf/model';
import type { FunctionModel } from './function-model';
import { touches } from './markers';

/** The innermost of an instance's own scopes that holds or ends at the address. */
export function scopeNear(instance: Instance, address: number): Scope {
  const holds = ({ ranges }: Scope): boolean => ranges.some(({ start, end }) => start <= address && address < end);
  const descend = (scope: Scope): Scope => {
    const blocks = scope.children.filter((child) => child.instance === instance);
    const inner = blocks.find(holds) ?? (holds(scope) ? undefined : blocks.find((child) => touches(child, address)));
    return inner ? descend(inner) : scope;
  };
  return descend(instance.body);
}

/** Where the body begins. Before that, parameters are not yet where an unoptimized function keeps them. */
function prologueEnd({ debug }: FunctionModel): number {
  if (debug.isOptimized) return debug.entry;
  const rows = debug.rows.filter(({ address }) => address > debug.entry);
  const [second] = rows;
  return (debug.rows.find(({ isPrologueEnd }) => isPrologueEnd) ?? second)?.address ?? debug.entry;
}

/** The statement rows of one instance that begin a line. */
export function statementRows(model: FunctionModel, instance: Instance): LineRow[] {
  const { debug, markers } = model;
  const { declaration } = instance;
  if (markers) {
    const own = markers.near(instance).filter((row) => markers.ownerOf(row) === instance);
    const inBody = own.filter(({ line, column }) => line !== declaration?.line || column !== declaration.column);
    return inBody.length > 0 ? inBody : own;
  }
  const bodyStart = prologueEnd(model);
  const rows = debug.rows.filter(
    ({ address, line, isStatement }, position) =>
      isStatement &&
      line > 0 &&
      (address < debug.entry || address >= bodyStart) &&
      debug.rows[position + 1]?.address !== address &&
      debug.scopeAt(address).instance === instance,
  );
  return rows.filter((row, position) => {
    const previous = rows[position - 1];
    return previous?.line !== row.line || previous.file !== row.file;
  });
}
