// What statements leave in a variable, as a term in what the variables were before them. Where the compiler has
// removed a branch, the term makes the source's choice again. Sound as recovery/recompute.ts is.
import { mayWriteMemory } from '../currency/aliases';
import { assigns, isAggregate, type Subject } from '../currency/subject';
import type { Story } from '../currency/track';
import { isRegion, type Region } from '../points/gaps';
import type { Event } from '../points/timeline';
import type { CallExpression, Expression, FlowNode } from '../source/model';
import { partsOf } from '../source/parts';
import { SourceTerms, type Typed } from './source-terms';
import { chosen, type Term } from './term';

type Change = Expression & { kind: 'assign' | 'update' };
type State = (subject: Subject) => Term | undefined;

/** The state just before an event. */
export interface Before {
  readonly story: Story;
  readonly valueOf: State;
  resultOf(node: FlowNode, call: CallExpression): Typed | undefined;
  /** Memory is still as it was then. */
  canLoad(): boolean;
}

const MAX_REGION_NODES = 8;

/** The one expression by which the node certainly assigns the whole variable. */
function soleChangeOf(node: FlowNode, subject: Subject): Change | undefined {
  const [own, another] = node.assignments.filter(({ variable }) => variable === subject.declared);
  if (!own?.isCertain || own.isPartial || another || node.isCompound || !assigns(node, subject)) return undefined;
  const isChange = (part: Expression): part is Change =>
    'target' in part && part.target.kind === 'variable' && part.target.variable === subject.declared;
  const changes = node.expressions.flatMap(partsOf).filter(isChange);
  return changes.length === 1 ? changes[0] : undefined;
}

/** How many times the code of one copy of a statement reads memory. */
function loadsOf({ timeline: { part, events } }: Story, node: FlowNode): number {
  const isLoad = (owner: FlowNode | undefined, index: number): boolean =>
    owner === node && part.code.instructions[index]!.loads && !part.whole.values.slots.isBookkeeping(index);
  return Math.ceil(part.nodes.filter(isLoad).length / Math.max(1, events.filter(({ step }) => step === node).length));
}

/** For the expressions of one statement. Variables that it changes, but for the one being assigned, are unknown. */
export function termsIn(node: FlowNode, before: Before, assigned?: Subject): SourceTerms {
  const { story } = before;
  let loads = 0;
  return new SourceTerms(story.timeline.part.code.debug.unit, {
    valueOf(declared): Typed | undefined {
      const subject = story.subjects.declaredAs(declared);
      if (!subject || declared.isReference || declared.isStatic || node.declares.includes(declared)) return undefined;
      const { type } = subject.variable;
      if (type.isVolatile || type.size > 8 || isAggregate(type)) return undefined;
      const isSteady = subject === assigned || !story.trackOf(subject).versions.changes(node);
      const term = isSteady ? before.valueOf(subject) : undefined;
      return term && { type, term };
    },
    resultOf: (call) => before.resultOf(node, call),
    // A caller may drop its stores to memory that the code never reads.
    canLoad: () => !mayWriteMemory(node) && before.canLoad() && ++loads <= loadsOf(story, node),
  });
}

function after(node: FlowNode, before: Before): Before {
  const valueOf: State = (subject) => {
    const { versions } = before.story.trackOf(subject);
    if (!versions.changes(node)) return before.valueOf(subject);
    const change = versions.clobbers(node) ? undefined : soleChangeOf(node, subject);
    return change && termsIn(node, before, subject).assigned(change, subject.variable.type);
  };
  return { ...before, valueOf, canLoad: () => !mayWriteMemory(node) && before.canLoad() };
}

function afterRegion({ nodes, starts, decider, end }: Region, initial: Before, subject: Subject): Term | undefined {
  const { flow } = initial.story.timeline.part;
  // A test is worked out again in the state after it, so it must have changed nothing.
  const onward = (
    test: FlowNode | undefined,
    ways: readonly FlowNode[],
    state: Before,
    path: FlowNode[],
  ): Term | undefined => {
    if (ways.length === 1) return from(ways[0]!, state, path);
    if (test?.kind !== 'condition' || !test.value || test.assignments.length > 0 || mayWriteMemory(test))
      return undefined;
    const [yes, no] = [true, false].map((when) => test.successors.find((edge) => edge.when === when)?.to);
    const truth =
      yes && no && ways.includes(yes) && ways.includes(no) ? termsIn(test, state).truthOf(test.value) : undefined;
    const ifTrue = truth && from(yes!, state, path);
    const ifFalse = ifTrue && from(no!, state, path);
    return truth && ifTrue && ifFalse && chosen(truth, ifTrue, ifFalse);
  };
  const from = (node: FlowNode, state: Before, path: FlowNode[]): Term | undefined => {
    if (node === end) return state.valueOf(subject);
    const ways = flow.next(node).filter((next) => next === end || nodes.has(next));
    return path.includes(node) ? undefined : onward(node, ways, after(node, state), [...path, node]);
  };
  return end && nodes.size <= MAX_REGION_NODES ? onward(decider, starts, initial, []) : undefined;
}

export function termAfter({ step }: Event, before: Before, subject: Subject): Term | undefined {
  return isRegion(step) ? afterRegion(step, before, subject) : after(step, before).valueOf(subject);
}
