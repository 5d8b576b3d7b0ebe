// The points of one machine function, by address.
import type { FileAddress, Instance, Scope, SourcePosition } from '../dwarf/model';
import { memo } from '../memo';
import type { FlowNode, SourceVariable } from '../source/model';
import type { Block } from '../x86/machine-function';
import { nodeOf } from './attribution';
import type { FunctionModel } from './function-model';
import { isRegion, type Region } from './gaps';
import { indexesOf } from './instance-code';
import { belongsToOtherPart } from './merged-instances';
import { type CodePlace, type Moment, momentDuring, momentDuringStep } from './place-in-source';
import type { Point } from './point';
import { scopeNear, statementRows } from './row-points';
import { mayBeInOtherHalf } from './split-halves';
import { endOf, type Event, type Timeline } from './timeline';

/** A loop that left no code of its own is stopped in for this many iterations at most. */
export const MAX_VISITS = 16;

export interface PlacedPoint extends Point {
  readonly model: FunctionModel;
  readonly view: number;
  /** Set for a point on an edge: the block that must come next. */
  readonly towards: number | undefined;
  /** The statement is a tail call made by the branch at this address, so it runs only if that is taken. */
  readonly isBranchOut?: boolean;
  /** Undefined for a point that only the line table gives. */
  readonly moment: Moment | undefined;
}

type Draft = Omit<PlacedPoint, 'order'>;

export const isPlaced = (point: Point): point is PlacedPoint => 'model' in point;

export function placeOf({ model, address, view, towards }: Draft): CodePlace {
  return { index: model.code.indexAt(address) ?? 0, view, towards };
}

/** The statement of `instance` that is running because a callee inlined into it, or the instruction, is. */
export function momentOfCaller(callee: Instance, model: FunctionModel, place: CodePlace): Moment | undefined {
  const timeline = callee.caller && model.timelineOf(callee.caller);
  if (!timeline) return undefined;
  const node = nodeOf(timeline.part.instance, timeline.part.source, callee.callPosition);
  const isStep = node?.kind === 'condition' && node.value?.kind === 'opaque' && callee.name.startsWith('operator++');
  return isStep ? momentDuringStep(timeline, node, place) : momentDuring(timeline, node, place);
}

function compareKeys(a: readonly number[], b: readonly number[]): number {
  const at = a.findIndex((item, position) => item !== b[position]);
  return at < 0 || at >= b.length ? a.length - b.length : a[at]! - b[at]!;
}

export class PointTable {
  readonly #drafts = new Map<Instance, Map<FileAddress, Draft[]>>();
  readonly #points = new Map<FileAddress, readonly PlacedPoint[]>();
  readonly #inBlock = new Map<Block, ReadonlySet<Instance>>();
  readonly #near = new Map<Block, ReadonlySet<Instance>>();

  constructor(readonly model: FunctionModel) {}

  at(address: FileAddress): readonly PlacedPoint[] {
    return memo(this.#points, address, () => {
      const drafts = [...this.#instancesAround(address)].flatMap((near) => this.#draftsOf(near).get(address) ?? []);
      const keys = new Map(drafts.map((draft) => [draft, drafts.length > 1 ? this.#sortKey(draft) : []]));
      return drafts
        .sort((a, b) => compareKeys(keys.get(a)!, keys.get(b)!))
        .map((draft, order) => ({ ...draft, order }));
    });
  }

  /** False if neither the instance nor any of its callers has a point there. */
  mayHaveOwn(instance: Instance, address: FileAddress): boolean {
    return this.#draftsOf(instance).has(address) || (!!instance.caller && this.mayHaveOwn(instance.caller, address));
  }

  /** The instance's own points that pass a test. */
  select(instance: Instance, test: (position: SourcePosition, moment: Moment | undefined) => boolean): PlacedPoint[] {
    const isWanted = (point: Draft): boolean => point.scope.instance === instance && test(point.position, point.moment);
    const addresses = [...this.#draftsOf(instance)].filter(([, drafts]) => drafts.some(isWanted));
    return addresses.flatMap(([address]) => this.at(address).filter(isWanted));
  }

  #instancesAround(address: FileAddress): ReadonlySet<Instance> {
    const { model } = this;
    if (!model.debug.isOptimized) return new Set([model.debug.scopeAt(address).instance]);
    const index = model.code.indexAt(address);
    if (index === undefined) return new Set();
    const block = model.code.blockOf(index);
    return memo(this.#near, block, () => {
      const { successors, predecessors } = model.code.shape.graph;
      const blocks = [block.id, ...successors[block.id]!, ...predecessors[block.id]!];
      const near = new Set([model.debug.root]);
      for (const id of blocks) for (const instance of this.#instancesIn(model.code.blocks[id]!)) near.add(instance);
      for (const { caller } of near) if (caller) near.add(caller);
      return near;
    });
  }

  #instancesIn(block: Block): ReadonlySet<Instance> {
    const { model } = this;
    const { markers, code } = model;
    return memo(this.#inBlock, block, () => {
      // A template's statements have no markers, so its code counts too.
      const owners = indexesOf(block).flatMap((at) => [
        ...(markers?.at(code.instructions[at]!.address).map((row) => markers.ownerOf(row)) ?? []),
        model.attribution.instances[at],
      ]);
      return new Set(owners.filter((instance) => instance !== undefined));
    });
  }

  /** By view, then as the calls nest: a statement, the callees inlined into it, the next statement. */
  #sortKey(draft: Draft): number[] {
    const place = placeOf(draft);
    const block = this.model.code.blockOf(place.index);
    const rank = (moment: Moment | undefined): number[] => {
      if (!moment) return [0, 0, 0, 0];
      const { spot, visit, node, timeline } = moment;
      const isHere = (spot.lane.from ?? spot.lane.block) === block;
      const lane = isHere ? (spot.lane.from ? 1 : 0) : spot.lane.block.id === place.towards ? 2 : -1;
      return [lane, spot.offset, visit, node ? timeline.part.flow.rank(node) : 0];
    };
    const key = rank(draft.moment);
    for (let instance = draft.scope.instance; instance.caller; instance = instance.caller) {
      // Of two calls in one statement, the inner and later one in the text is an argument, and runs first.
      key.unshift(...rank(momentOfCaller(instance, this.model, place)), -(instance.callPosition?.column ?? 0));
    }
    return [draft.view, ...key];
  }

  #draftsOf(instance: Instance): Map<FileAddress, Draft[]> {
    return memo(this.#drafts, instance, () => {
      const { model } = this;
      const timeline = model.timelineOf(instance);
      const elsewhere = timeline ? [belongsToOtherPart(timeline), mayBeInOtherHalf(timeline)] : [];
      const drafts = timeline
        ? timeline.events
            .filter((event) => !elsewhere.some((isElsewhere) => isElsewhere(event)))
            .flatMap((event) => this.#draftsAt(timeline, event))
        : statementRows(model, instance).map((row): Draft => {
            const { address, view } = row;
            const scope = scopeNear(instance, address);
            return {
              model,
              address,
              view,
              scope,
              position: row,
              isGuarded: false,
              towards: undefined,
              moment: undefined,
            };
          });
      const byAddress = new Map<FileAddress, Draft[]>();
      for (const draft of [...drafts, ...(timeline ? this.#conditionalTailCalls(timeline) : [])])
        memo(byAddress, draft.address, () => []).push(draft);
      return byAddress;
    });
  }

  #conditionalTailCalls(timeline: Timeline): Draft[] {
    const { instance, code, conditionalTailCalls } = timeline.part;
    const file = instance.declaration?.file;
    return [...conditionalTailCalls].flatMap(([index, node]): Draft[] => {
      const spot = endOf(timeline.lanes[code.blockOf(index).id]!);
      const moment: Moment = { timeline, spot, node, visit: 0, progress: 'before' };
      const place = {
        model: this.model,
        address: code.instructions[index]!.address,
        view: Infinity,
        towards: undefined,
      };
      const scope = scopeHolding(instance, node, timeline);
      return file
        ? [{ ...place, scope, position: { file, ...node.range.start }, isGuarded: true, isBranchOut: true, moment }]
        : [];
    });
  }

  #draftsAt(timeline: Timeline, event: Event): Draft[] {
    const { model } = this;
    const { instance, source, code } = timeline.part;
    const { lane, step, view } = event;
    const { address, flow } = code.instructions[event.index]!;
    // What follows a call on an edge has no address of its own.
    if (lane.from && (flow === 'call' || timeline.falseEntries.get(lane.block.id)?.includes(lane.from.id))) return [];
    const file = instance.declaration?.file ?? model.attribution.positionIn(instance, event.index)?.file;
    if (!file) return [];
    const isConditional = lane.from !== undefined && code.shape.graph.successors[lane.from.id]!.length > 1;
    const executions = isRegion(step) ? executionsIn(timeline, step) : [{ node: step, visit: 0 }];
    return executions
      .filter(({ node }) => node !== source.entry && !node.isInert)
      .map(({ node, visit }) => ({
        model,
        address,
        view,
        towards: lane.from && lane.block.id,
        scope: scopeHolding(instance, node, timeline),
        position: { file, ...node.range.start },
        isGuarded: isConditional || isRegion(step) || (!lane.from && timeline.falseEntries.has(lane.block.id)),
        moment: { timeline, spot: event, node, visit, progress: 'before' },
      }));
  }
}

/** Leaves out statements that would show in the code if they ran. */
function executionsIn(
  { part, anchored }: Timeline,
  { nodes, starts, end }: Region,
): { node: FlowNode; visit: number }[] {
  if (starts.length === 0) return [];
  return [...nodes].flatMap((node) => {
    const loops = part.flow.loopsAround(node).filter(({ members }) => !end || !members.has(end.id));
    if ((anchored.has(node) && part.hasEffects(node)) || loops.some((loop) => part.isLoopInCode(loop))) return [];
    return Array.from({ length: loops.length > 0 ? MAX_VISITS : 1 }, (_, visit) => ({ node, visit }));
  });
}

/** Scope ranges follow instructions, so the scope of a statement is found through the variables that it can see. */
export function scopeHolding(instance: Instance, { range }: FlowNode, timeline: Timeline): Scope {
  const { line } = range.start;
  const spans = memo(scopeSpans, timeline, () => spansOf(instance.body, timeline));
  return spans.find(({ first, last }) => first <= line && line <= last)?.scope ?? instance.body;
}

type ScopeSpan = { readonly scope: Scope; readonly first: number; readonly last: number };
const scopeSpans = new WeakMap<Timeline, ScopeSpan[]>();

/** The lines on which each variable of each scope can be seen, inner scopes first. */
function spansOf(body: Scope, { part }: Timeline): ScopeSpan[] {
  const declared = new Map<string, SourceVariable[]>();
  for (const seen of part.source.variables) memo(declared, `${seen.name} ${seen.position.line}`, () => []).push(seen);
  const within = (scope: Scope): ScopeSpan[] => [
    ...scope.children.filter((child) => child.instance === body.instance).flatMap(within),
    ...scope.variables
      .flatMap(({ name, declaration }) => declared.get(`${name} ${declaration?.line}`) ?? [])
      .map((seen) => ({ scope, first: seen.scope.start.line, last: seen.scope.end.line })),
  ];
  return within(body);
}

const tables = new WeakMap<FunctionModel, PointTable>();

export function pointTableOf(model: FunctionModel): PointTable {
  return memo(tables, model, () => new PointTable(model));
}
