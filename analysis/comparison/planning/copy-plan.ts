// Gathers the taps for one copy of a source function: out of line, or inlined at one place.
import { type Subject, Subjects } from '../../currency/subject';
import type { DataType, Instance } from '../../dwarf/model';
import { memo } from '../../memo';
import type { FunctionModel } from '../../points/function-model';
import type { FlowNode, SourceFunction, SourceVariable } from '../../source/model';
import type { Reading, Site } from '../../tracing/taps';
import type { Catalog, Channel, Statement } from '../catalog';
import { textOf, type TypeContext, typeOf } from '../expressions';
import { partsOfVariable } from './members';
import type { Cell, Cells, Local, Opening, Plan, Step, Store, Value } from './plan';
import { scalarOf } from '../values/scalars';

export type Where = Omit<Site, 'owner'>;

export interface Assigned {
  readonly subject: Subject;
  readonly channel: Channel;
}

/** Among the taps at one site: values that must be read before the steps there, the steps, and other values. */
const [EARLY, STEP, LATE] = [0, 1, 2];

export class CopyPlan implements TypeContext {
  /** The statement that each instruction serves. */
  readonly nodes: readonly (FlowNode | undefined)[];
  readonly subjects: Subjects;
  readonly #cells: Cells;
  readonly #steps = new Map<FlowNode, Step[]>();
  readonly #doubts: { readonly step: Step; readonly nodes: ReadonlySet<FlowNode> }[] = [];
  readonly #taps: { rank: number; where: Where; readings: readonly Reading[]; action: Step | Value | Store }[] = [];

  constructor(
    readonly plan: Plan,
    private readonly catalog: Catalog,
    readonly model: FunctionModel,
    readonly instance: Instance,
    readonly source: SourceFunction,
    readonly locals: readonly Local[],
  ) {
    this.nodes = model.timelineOf(instance)?.part.nodes ?? model.attribution.nodesIn(instance, source);
    this.subjects = new Subjects(instance, source);
    this.#cells = plan.newCells();
  }

  typeOfVariable(variable: SourceVariable): DataType | undefined {
    return this.subjects.declaredAs(variable)?.variable.type;
  }

  statementOf(node: FlowNode): Statement {
    return this.catalog.statementOf(this.instance, node);
  }

  channelOf(node: FlowNode, kind: Channel['kind'], name: string, scalar: Channel['scalar']): Channel {
    return this.catalog.channelOf(this.statementOf(node), kind, name, scalar);
  }

  /** The scalar variables, and members of whole structs, that each execution of the statement assigns exactly once. */
  assignedBy(node: FlowNode): Assigned[] {
    const isPlain = (variable: SourceVariable): boolean => {
      const [only, another] = node.assignments.filter((each) => each.variable === variable);
      const isBinding = !variable.isReference || node.declares.includes(variable);
      return only!.isCertain && !only!.isPartial && !another && isBinding && !variable.isStatic;
    };
    const variables = node.kind === 'entry' ? this.source.parameters : node.assignments.map(({ variable }) => variable);
    return variables.flatMap((variable) => {
      const subject = node.kind === 'entry' || isPlain(variable) ? this.subjects.declaredAs(variable) : undefined;
      return (subject ? partsOfVariable(variable.name, subject.variable.type) : []).map(({ name, scalar, piece }) => ({
        subject: { ...subject!, piece, size: scalar.size },
        channel: this.channelOf(node, 'variable', name, scalar),
      }));
    });
  }

  /** The one scalar that the statement stores to memory. */
  storedBy(node: FlowNode): Channel | undefined {
    const [target, another] = node.stores;
    const type = target && !another ? typeOf(target, this) : undefined;
    const scalar = type && scalarOf(type);
    return scalar && this.channelOf(node, 'store', textOf(target!), scalar);
  }

  /** The scalar that every call returns. It counts as a value of the entry. */
  get result(): Channel | undefined {
    const { entry, exit } = this.source;
    const scalar = scalarOf(this.instance.returnType);
    const isAlways = exit.predecessors.every(({ from, isExceptional }) => isExceptional || from.kind === 'return');
    return scalar && isAlways ? this.channelOf(entry, 'result', 'return value', scalar) : undefined;
  }

  /** The instruction is this copy's, and not an inlined callee's. */
  isOwn(index: number): boolean {
    return this.model.attribution.instances[index] === this.instance;
  }

  begin(node: FlowNode, where: Where): Step {
    const step = this.#step(where, this.statementOf(node), []);
    memo(this.#steps, node, () => []).push(step);
    return step;
  }

  doubt(nodes: ReadonlySet<FlowNode>, where: Where): Step {
    const doubted = [...nodes].map((node) => this.statementOf(node));
    const step = this.#step(where, undefined, doubted);
    this.#doubts.push({ step, nodes });
    return step;
  }

  newCell(): Cell {
    return this.plan.newCell(this.#cells);
  }

  /** A cell that every execution of the channel's statement opens. */
  cellFor(node: FlowNode, channel: Channel): Cell {
    const cell = this.newCell();
    for (const step of this.#steps.get(node) ?? []) step.opens.push({ cell, channel });
    for (const { step, nodes } of this.#doubts) if (nodes.has(node)) step.voids.push(cell);
    return cell;
  }

  value(
    where: Where,
    readings: readonly Reading[],
    meaning: Pick<Value, 'cell' | 'basis' | 'formula' | 'isAhead'>,
    isEarly = false,
  ): void {
    const action: Value = { kind: 'value', cells: this.#cells, locals: this.locals, ...meaning };
    this.#taps.push({ rank: isEarly ? EARLY : LATE, where, readings, action });
  }

  store(where: Where, readings: readonly Reading[], channel: Channel, elements: number): void {
    const action: Store = { kind: 'store', cells: this.#cells, locals: this.locals, channel, elements };
    this.#taps.push({ rank: LATE, where, readings, action });
  }

  finish(): void {
    for (const node of this.#steps.keys()) if (node.kind === 'condition' || node.kind === 'switch') this.#addTest(node);
    for (const { where, readings, action } of this.#taps.sort((a, b) => a.rank - b.rank))
      this.plan.add({ owner: this.model.debug, ...where }, readings, action);
  }

  #step(where: Where, statement: Statement | undefined, doubted: readonly Statement[]): Step {
    const lists = { opens: [], voids: [], takes: [], constants: [], settles: new Map<Opening, number | undefined>() };
    const action: Step = { kind: 'step', cells: this.#cells, locals: this.locals, statement, doubted, ...lists };
    this.#taps.push({ rank: STEP, where, readings: [], action });
    return action;
  }

  /** A test's outcome is told by the next statement that has a tap. For a switch it is that statement's line. */
  #addTest(test: FlowNode): void {
    const edges = test.successors.filter(({ isExceptional }) => !isExceptional);
    if (test.isCompound || edges.length < 2 || edges.some(({ when }) => when === undefined)) return;
    const scalar = { kind: test.kind === 'switch' ? 'unsigned' : 'bool', size: 4 } as const;
    const opening = { cell: this.newCell(), channel: this.channelOf(test, 'branch', '', scalar) };
    for (const step of this.#steps.get(test)!) step.test = opening;
    for (const { to, when } of edges) {
      const outcome = typeof when === 'boolean' ? Number(when) : to.range.start.line;
      const reached = new Set([to]);
      for (const node of reached) {
        // Past the exit comes the entry of the next call.
        const onward = node.kind === 'exit' ? [this.source.entry] : node.successors.map((edge) => edge.to);
        if (!this.#steps.has(node)) for (const next of onward) reached.add(next);
        for (const { settles } of this.#steps.get(node) ?? []) {
          const isOpen = node.kind === 'entry' || (settles.has(opening) && settles.get(opening) !== outcome);
          settles.set(opening, isOpen ? undefined : outcome);
        }
      }
    }
    for (const { step } of this.#doubts) step.settles.set(opening, undefined);
  }
}
