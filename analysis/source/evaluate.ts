// Evaluates source nodes by the exact rules of C and C++ on x86-64. What is not certain is undefined, never a guess.
import type { DataType } from '../dwarf/model';
import { memo, memoPair } from '../memo';
import type { Environment, TypedValue } from './evaluator/environment';
import { contentsOf, decayed, integerOf, type Operand } from './evaluator/operand';
import { convert, truthOf } from './evaluator/operators';
import { Plan, planOf, type PlannedStore } from './evaluator/plan';
import { wrap } from './evaluator/scalars';
import { Run, UNKNOWN, type Term } from './evaluator/term';
import { promoted } from './evaluator/types';
import type { CallExpression, Expression, FlowEdge, FlowNode, SourceVariable } from './model';

export type { Environment, NamedObject, TypedValue } from './evaluator/environment';

export interface Store {
  readonly address: bigint | undefined;
  readonly size: number | undefined;
  /** Undefined too when the store may not have happened. */
  readonly bytes: Uint8Array | undefined;
}

export interface NodeResult {
  readonly value: TypedValue | undefined;
  /** The values after the node of the variables that it assigns or declares. */
  readonly assigned: Map<SourceVariable, TypedValue | undefined>;
  /** The node's own stores, in order; not those of the functions that it calls. */
  readonly stores: Store[];
}

export type Goal =
  | { readonly kind: 'variable'; readonly variable: SourceVariable }
  | { readonly kind: 'argument'; readonly call: CallExpression; readonly index: number }
  /** `value` is the node's value; `edge` is what selects its successor; `all` is what `executeNode` gives. */
  | { readonly kind: 'value' | 'edge' | 'all' };

export interface Operands {
  /** Those whose value before the node, or whose address, may be asked for. */
  readonly variables: readonly SourceVariable[];
  /** It may follow a pointer, or use a name that is not a local variable's. */
  readonly readsMemory: boolean;
  readonly calls: readonly CallExpression[];
}

const plans = new WeakMap<FlowNode, Plan>();

function planFor(node: FlowNode): Plan {
  return memo(plans, node, () => new Plan(node));
}

export async function executeNode(node: FlowNode, environment: Environment): Promise<NodeResult> {
  const [plan, run] = [planFor(node), new Run(environment)];
  const result: NodeResult = { value: await typedValue(await run.get(plan.value)), assigned: new Map(), stores: [] };
  for (const variable of changedBy(node)) {
    const operand = await run.get(plan.variable(variable));
    const bytes = await contentsOf(operand);
    result.assigned.set(variable, operand && bytes && { type: operand.type, bytes });
  }
  for (const store of plan.stores) result.stores.push(...(await performed(store, run)));
  return result;
}

/** The variable's value after the node. Only the operands on which that depends are asked for. */
export async function valueAssigned(
  node: FlowNode,
  variable: SourceVariable,
  environment: Environment,
): Promise<Uint8Array | undefined> {
  return contentsOf(await new Run(environment).get(planFor(node).variable(variable)));
}

/** What a `return` gives to the caller. */
export async function valueReturned(
  node: FlowNode,
  type: DataType,
  environment: Environment,
): Promise<Uint8Array | undefined> {
  const value = await new Run(environment).get(planFor(node).value);
  return contentsOf(value && convert(value, type, environment.unit));
}

/** The edge by which the node is left, if it is left at all. */
export async function edgeTaken(node: FlowNode, environment: Environment): Promise<FlowEdge | undefined> {
  const edges = node.successors.filter((edge) => !edge.isExceptional);
  if (edges.length < node.successors.length && (node.calls.length > 0 || node.hasUnknownEffects)) return undefined;
  if (edges.length === 1) return edges[0];
  if (edges.some((edge) => edge.when === undefined)) return undefined;
  const run = new Run(environment);
  const tested = await run.get(planFor(node).value);
  const truth = node.kind === 'switch' ? undefined : await truthOf(tested);
  const taken =
    node.kind === 'switch' ? await casesTaken(edges, tested, run) : edges.filter((edge) => edge.when === truth);
  return taken.length === 1 ? taken[0] : undefined;
}

/** What a parameter of this type receives from one argument of a call in the node. */
export async function argumentValue(
  node: FlowNode,
  call: CallExpression,
  index: number,
  parameterType: DataType,
  environment: Environment,
): Promise<Uint8Array | undefined> {
  const argument = await new Run(environment).get(argumentTerm(node, call, index));
  return contentsOf(argument && convert(argument, parameterType, environment.unit));
}

/** For an expression outside any node, such as one from `parseExpression`. Its stores are not reported. */
export async function evaluateExpression(
  expression: Expression,
  environment: Environment,
): Promise<TypedValue | undefined> {
  return typedValue(await new Run(environment).get(planOf(expression).value));
}

const knownOperands = new WeakMap<FlowNode, Map<SourceVariable | Goal['kind'], Operands>>();

/** What an evaluation may ask of its environment, known without running it. */
export function operandsOf(node: FlowNode, goal: Goal): Operands {
  if (goal.kind === 'argument') return findOperands(node, goal);
  return memoPair(knownOperands, node, goal.kind === 'variable' ? goal.variable : goal.kind, () =>
    findOperands(node, goal),
  );
}

function findOperands(node: FlowNode, goal: Goal): Operands {
  const terms = new Set(termsFor(node, goal));
  for (const term of terms) for (const input of term.inputs) terms.add(input);
  const needs = [...new Set(Array.from(terms, ({ need }) => need))].filter((need) => need !== undefined);
  const objects = needs.filter((need) => need !== 'memory');
  return {
    variables: objects.filter((need) => 'name' in need),
    readsMemory: needs.includes('memory'),
    calls: objects.filter((need) => 'callee' in need),
  };
}

function termsFor(node: FlowNode, goal: Goal): Term[] {
  const plan = planFor(node);
  if (goal.kind === 'variable') return [plan.variable(goal.variable)];
  if (goal.kind === 'argument') return [argumentTerm(node, goal.call, goal.index)];
  if (goal.kind !== 'all') return [plan.value];
  const stores = plan.stores.flatMap(({ guards, place, stored }) => [...guards.map(({ test }) => test), place, stored]);
  return [plan.value, ...changedBy(node).map((variable) => plan.variable(variable)), ...stores];
}

function argumentTerm(node: FlowNode, call: CallExpression, index: number): Term {
  // After a pack expansion, the positions of arguments are not those of parameters.
  const isShifted = call.arguments.slice(0, index).some((argument) => argument.kind === 'opaque' && argument.isPack);
  return (isShifted ? undefined : planFor(node).arguments.get(call)?.[index]) ?? UNKNOWN;
}

function changedBy(node: FlowNode): SourceVariable[] {
  return [...new Set([...node.declares, ...node.assignments.map(({ variable }) => variable)])];
}

async function typedValue(operand: Operand | undefined): Promise<TypedValue | undefined> {
  const value = operand && decayed(operand);
  const bytes = await contentsOf(value);
  return value && bytes && { type: value.type, bytes };
}

async function performed({ guards, place, stored }: PlannedStore, run: Run): Promise<Store[]> {
  let isCertain = true;
  for (const { test, holds } of guards) {
    const truth = await truthOf(await run.get(test));
    if (truth === !holds) return [];
    isCertain &&= truth === holds;
  }
  const target = await run.get(place);
  const address = await target?.address?.();
  // A bit-field shares its bytes, of which this many at most are touched.
  if (target?.bitSize !== undefined) return [{ address, size: Math.ceil((target.bitSize + 7) / 8), bytes: undefined }];
  return [{ address, size: target?.type.size, bytes: isCertain ? await contentsOf(await run.get(stored)) : undefined }];
}

async function casesTaken(edges: readonly FlowEdge[], tested: Operand | undefined, run: Run): Promise<FlowEdge[]> {
  const type = tested && promoted(tested.type, tested.bitSize);
  const value = await integerOf(tested);
  if (!type || value === undefined) return [];
  const labelValue = async (label: Expression): Promise<bigint | undefined> => {
    const found = await integerOf(await run.get(planOf(label).value));
    return found === undefined ? undefined : wrap(type, found);
  };
  const matching: FlowEdge[] = [];
  let areAllKnown = true;
  for (const edge of edges) {
    for (const label of typeof edge.when === 'object' ? edge.when.cases : []) {
      const [first, last] =
        label.kind === 'binary' && label.operator === '...' ? [label.left, label.right] : [label, label];
      const [low, high] = [await labelValue(first), await labelValue(last)];
      if (low === undefined || high === undefined) areAllKnown = false;
      else if (low <= value && value <= high) matching.push(edge);
    }
  }
  return matching.length > 0 || !areAllKnown ? matching : edges.filter((edge) => edge.when === 'default');
}
