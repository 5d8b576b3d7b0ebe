// The tests that must go one way for a statement in a region to run, in a form that the running program can try.
// Sound because a test counts only if every way to the statement takes its edge, and only with the operands that it
// had when the region began.
import { mayWriteMemory } from '../currency/aliases';
import { type Homes, homesAt } from '../currency/certain-home';
import { eventAt } from '../currency/expectation';
import { type Story, storyOf } from '../currency/track';
import { toUnsigned } from '../dwarf/bytes';
import type { Constant, FileAddress, Variable } from '../dwarf/model';
import { withProvedHomes } from '../loops/proved-homes';
import { namesArePlainIn } from '../loops/terms/source-terms';
import { promoted } from '../source/evaluator/types';
import { memberNamed } from '../source/members';
import type { Expression, FlowEdge } from '../source/model';
import { isRegion, nodesBefore, type Region } from './gaps';
import { type PlacedPoint, placeOf } from './point-table';

export interface DecidingTest {
  /** In C, with macros expanded. It is true whenever the statement runs. */
  readonly text: string;
  readonly homes: Homes;
}

/** A place that each pass comes to just before the point's trap, or the trap itself. */
export interface TestPlace {
  readonly address: FileAddress;
  readonly tests: readonly DecidingTest[];
}

/** A conditional move overwrites an operand of its test, so the test may have to be tried before the trap. */
const MAX_INSTRUCTIONS_BACK = 16;
const MAX_REGION_NODES = 64;

/** Each of these must be true, or each false, for the whole to be. */
function partsOf(test: Expression, holds: boolean): (readonly [Expression, boolean])[] {
  if (test.kind === 'unary' && test.operator === '!') return partsOf(test.operand, !holds);
  const isSplit = test.kind === 'binary' && test.operator === (holds ? '&&' : '||');
  return isSplit ? [...partsOf(test.left, holds), ...partsOf(test.right, holds)] : [[test, holds]];
}

function textOf(expression: Expression, nameOf: (leaf: Expression) => string | undefined): string | undefined {
  const written = (format: (...texts: string[]) => string, ...parts: Expression[]): string | undefined => {
    const texts = parts.map((part) => textOf(part, nameOf));
    return texts.every((text) => text !== undefined) ? `(${format(...texts)})` : undefined;
  };
  switch (expression.kind) {
    case 'literal':
      return expression.text;
    case 'unary':
      return written((operand) => expression.operator + operand, expression.operand);
    case 'binary':
      return written((left, right) => `${left} ${expression.operator} ${right}`, expression.left, expression.right);
    case 'cast':
      return written((operand) => `(${expression.typeName}) ${operand}`, expression.operand);
    case 'member':
      return written((object) => object + (expression.isArrow ? '->' : '.') + expression.name, expression.object);
    case 'index':
      return written((array, index) => `${array}[${index}]`, expression.array, expression.index);
    default:
      return nameOf(expression);
  }
}

function literalOf({ type, bytes }: Constant): string | undefined {
  const whole = promoted(type);
  if (type.kind !== 'integer' || whole?.kind !== 'integer') return undefined;
  const value = type.isSigned ? BigInt.asIntN(8 * type.size, toUnsigned(bytes)) : toUnsigned(bytes);
  return `(${value}${whole.isSigned ? '' : 'u'}${whole.size === 8 ? 'l' : ''})`;
}

/** Undefined unless the name, looked up among these variables, means what it does in the source. */
function plainName(
  leaf: Expression,
  { subjects, timeline }: Story,
  variables: readonly Variable[],
): string | undefined {
  const local = (name: string): Variable | undefined => variables.findLast((variable) => variable.name === name);
  if (leaf.kind === 'variable') {
    const variable = subjects.declaredAs(leaf.variable)?.variable;
    return variable && variable === local(variable.name) ? variable.name : undefined;
  }
  if (leaf.kind !== 'name') return undefined;
  const constant = subjects.constantNamed(leaf.name);
  if (constant) return literalOf(constant);
  const self = local('this')?.type;
  const isOfThis = self?.kind === 'pointer' && (leaf.name === 'this' || memberNamed(self.target, leaf.name));
  return isOfThis || (namesArePlainIn(timeline.part.instance) && !local(leaf.name)) ? leaf.name : undefined;
}

function testsOf(point: PlacedPoint, region: Region, { from, when }: FlowEdge, early?: number): DecidingTest[] {
  const story = storyOf(point.moment!.timeline);
  const before = [from, ...(nodesBefore(region, from) ?? [])];
  if (typeof when !== 'boolean' || !from.value || before.some(mayWriteMemory)) return [];
  const start = { ...point, moment: { ...point.moment!, node: from } };
  const atTrap = withProvedHomes(start, homesAt(start));
  if (early !== undefined && (atTrap.later ?? atTrap.edge)) return [];
  const homes = early === undefined ? atTrap : homesAt(start, early);
  const isUnchanged = (leaf: Expression): boolean => {
    const subject = leaf.kind === 'variable' && story.subjects.declaredAs(leaf.variable);
    return !subject || !before.some(story.trackOf(subject).versions.changes);
  };
  return partsOf(from.value, when).flatMap(([part, holds]) => {
    const text = textOf(part, (leaf) => (isUnchanged(leaf) ? plainName(leaf, story, homes.variables) : undefined));
    return text === undefined ? [] : { text: holds ? text : `!${text}`, homes };
  });
}

/** The latest place first. */
export function* placesToTest(point: PlacedPoint): Generator<TestPlace> {
  const { moment, model } = point;
  const [region, goal] = [moment && eventAt(moment)?.step, moment?.node];
  if (!goal || !region || !isRegion(region) || region.nodes.size > MAX_REGION_NODES) return;
  const edges = [...(nodesBefore(region, goal) ?? [])]
    .flatMap(({ successors }) => successors)
    .filter((edge) => !nodesBefore(region, goal, edge));
  const { index: trap } = placeOf(point);
  const first = Math.max(model.code.blockOf(trap).start, trap - MAX_INSTRUCTIONS_BACK);
  for (let index = trap; index >= first; index--) {
    const { address, flow } = model.code.instructions[index]!;
    if (index < trap && flow !== 'next') return;
    yield { address, tests: edges.flatMap((edge) => testsOf(point, region, edge, index < trap ? index : undefined)) };
  }
}
