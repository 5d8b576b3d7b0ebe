// Which values of one function can depend on a variable, by its source alone.
import type { Expression, FlowNode } from '../../source/model';
import { partsOf } from '../../source/parts';
import type { Channel, Statement } from '../catalog';
import { textOf } from '../expressions';

function namesReadIn(expressions: readonly Expression[]): string[] {
  const parts = expressions.flatMap(partsOf);
  const overwritten = new Set(
    parts.flatMap((part) => (part.kind === 'assign' && part.operator === '=' ? [part.target] : [])),
  );
  return parts.flatMap((part) => (part.kind === 'variable' && !overwritten.has(part) ? [part.variable.name] : []));
}

const expressionsOf = (node: FlowNode): Expression[] => [...node.expressions, ...(node.value ? [node.value] : [])];

/** Of a statement that gives several values, only the part that gives this one counts. */
export function reads({ statement: { node }, kind, name }: Channel, variable: string): boolean {
  const all = expressionsOf(node);
  const isOwn = (part: Expression): boolean =>
    kind === 'argument'
      ? textOf(part) === name
      : kind === 'variable' && 'target' in part && textOf(part.target) === name;
  const own = all.flatMap(partsOf).filter(isOwn);
  return namesReadIn(own.length > 0 ? own : all).includes(variable);
}

/** Whether the variable can flow into the channel, through the assignments of these statements. */
export function flowsInto(variable: string, channel: Channel, statements: readonly Statement[]): boolean {
  const names = new Set([variable]);
  for (const name of names) {
    if (reads(channel, name)) return true;
    for (const { node } of statements) {
      if (!namesReadIn(expressionsOf(node)).includes(name)) continue;
      if (channel.kind === 'result' && (node.kind === 'return' || node.kind === 'condition')) return true;
      for (const assignment of node.assignments) names.add(assignment.variable.name);
    }
  }
  return false;
}
