// The variables that a statement can see. Scope ranges follow moved instructions, so the source decides where it can.
import type { Scope, Variable } from '../dwarf/model';
import { memoPair } from '../memo';
import type { Moment } from '../points/place-in-source';
import type { FlowNode, TextPosition } from '../source/model';
import { storyOf } from './track';

const isAfter = (a: TextPosition, b: TextPosition): boolean =>
  a.line > b.line || (a.line === b.line && a.column > b.column);

const known = new WeakMap<Scope, Map<FlowNode | undefined, readonly Variable[]>>();

export function visibleVariables(scope: Scope, moment: Moment | undefined): readonly Variable[] {
  return memoPair(known, scope, moment?.node, () => findVisible(scope, moment));
}

function findVisible(scope: Scope, moment: Moment | undefined): Variable[] {
  const inScopes: Variable[] = [];
  for (let at: Scope | undefined = scope; at?.instance === scope.instance; at = at.parent)
    inScopes.unshift(...at.variables);
  const range = moment?.node?.range;
  let variables = inScopes;
  if (moment && range) {
    const { subjects } = storyOf(moment.timeline);
    const { source } = moment.timeline.part;
    const visible = [...subjects.all].filter(({ variable, declared }) => {
      if (!declared) return inScopes.includes(variable);
      if (subjects.declaredAs(declared)?.variable !== variable) return false;
      if (declared.isParameter) return true;
      if (isAfter(range.start, declared.scope.end)) return false;
      if (!isAfter(declared.scope.start, range.end)) return true;
      // One that its block declares further on is listed as at -O0, unless it would hide one that is in use.
      const hides = source.variables.some(
        (other) =>
          other !== declared &&
          other.name === declared.name &&
          !isAfter(other.scope.start, range.end) &&
          !isAfter(range.start, other.scope.end),
      );
      return inScopes.includes(variable) && !hides;
    });
    variables = visible.map(({ variable }) => variable);
  }
  const named = variables.filter(({ name }) => name !== '');
  return [...named.filter(({ isParameter }) => isParameter), ...named.filter(({ isParameter }) => !isParameter)];
}
