// The taps from which a call tree is built: at each entry, call, tail call and return, and where inlined calls begin.
import type { DebugFunction, FileAddress, Instance, Module, SourcePosition } from '../dwarf/model';
import { positionAt } from '../frames/inline-chain';
import { isInlinedPart, isOutlinedPart } from '../frames/split-functions';
import { memo } from '../memo';
import { isWithin, nodeOf } from '../points/attribution';
import type { FunctionModel } from '../points/function-model';
import { isRegion } from '../points/gaps';
import type { Expression } from '../source/model';
import { partsOf } from '../source/parts';
import { flowOf } from '../points/source-flow';
import { identityOf, isRecursive } from '../tracing/own-code';
import { frameReading, OUT, type Reading, type Site, type Tap } from '../tracing/taps';
import type { Instruction } from '../x86/instruction';
import { RSP } from '../x86/registers';
import type { Edge, Forest, Routine } from './tree';

/** An inlined call in the code. Those of one machine function are numbered from 1; 0 is the function itself. */
export interface Inlining {
  readonly number: number;
  readonly caller: Inlining | undefined;
  /** The source makes it at most once in each call of its caller, however often the code seems to begin it. */
  readonly isSingle: boolean;
  readonly edge: Edge;
}

export interface Entry {
  readonly kind: 'entry';
  readonly debug: DebugFunction;
  readonly routine: Routine;
  /** The rest of a function that gcc has split, which is no call in the source. */
  readonly isPart: boolean;
  readonly symbols: readonly string[];
}

/** After the frame's address it reads the stack pointer and, if the call is indirect, the target. */
export interface Calling {
  readonly kind: 'calling';
  readonly debug: DebugFunction;
  readonly inlining: Inlining | undefined;
  readonly place: Omit<Edge, 'id' | 'routine'>;
  /** The callee's name, unless the call is indirect. */
  readonly symbol: string | undefined;
  readonly edges: Map<Routine, Edge>;
  lastEdge: Edge | undefined;
}

export type Action =
  | Entry
  | Calling
  | { readonly kind: 'inlined'; readonly inlining: Inlining }
  /** The function calls itself, by going round a loop. */
  | { readonly kind: 'recursing'; readonly edge: Edge }
  | { readonly kind: 'return'; readonly line: number };

function placeOf(position: SourcePosition | undefined): Pick<Edge, 'file' | 'line' | 'column'> {
  return position?.line
    ? { file: position.file.path, line: position.line, column: position.column }
    : { file: undefined, line: 0, column: 0 };
}

export class CallPlan {
  readonly taps: Tap[] = [];
  /** By tap id. */
  readonly actions: Action[] = [];

  constructor(readonly forest: Forest) {}

  routineOf(instance: Instance): Routine {
    const { qualifiedName: name, declaration } = instance;
    return this.forest.routine({
      name,
      identity: identityOf(instance),
      isLibrary: false,
      file: declaration?.file.path,
      line: declaration?.line,
    });
  }

  /** Unless it `isLikelyRun`, the function's inlined calls are placed without the work of reading its source. */
  addFunction(model: FunctionModel, isLikelyRun: boolean): void {
    const { debug, code } = model;
    const add = (index: number, when: Site['when'], action: Action, readings: readonly Reading[] = []): void => {
      const site = { owner: debug, index, when };
      this.taps.push({ ...site, id: this.actions.push(action) - 1, readings: [frameReading(site), ...readings] });
    };
    const symbols = code.module.symbolsStartingAt(debug.entry).map(({ name }) => name);
    add(code.indexAt(debug.entry) ?? 0, 'entry', {
      kind: 'entry',
      debug,
      routine: this.routineOf(debug.root),
      isPart: isOutlinedPart(debug),
      symbols,
    });

    const inlinings = new Map<Instance, Inlining>();
    const inliningOf = (instance: Instance): Inlining | undefined => {
      if (!instance.caller) return undefined;
      if (isInlinedPart(instance)) return inliningOf(instance.caller);
      const caller = inliningOf(instance.caller);
      return memo(inlinings, instance, () => {
        const edge = this.forest.edge({
          routine: this.routineOf(instance),
          how: 'inlined',
          ...placeOf(instance.callPosition),
          isUndescribed: false,
        });
        return { number: inlinings.size + 1, caller, edge, isSingle: isLikelyRun && isMadeOnce(model, instance) };
      });
    };
    const inlined = debug.instances.filter((instance) => instance.caller && !isInlinedPart(instance));
    const beginnings = inlined.flatMap((instance) =>
      beginningsOf(model, instance, isLikelyRun).map((each) => ({ instance, ...each })),
    );
    for (const { instance, index, when } of beginnings.sort((a, b) => a.view - b.view || 0))
      add(index, when, { kind: 'inlined', inlining: inliningOf(instance)! });

    for (const { index, when, position } of isLikelyRun ? recursionsOf(model) : []) {
      const edge = this.forest.edge({
        routine: this.routineOf(debug.root),
        how: 'tail',
        ...placeOf(position),
        isUndescribed: true,
      });
      add(index, when, { kind: 'recursing', edge });
    }

    code.instructions.forEach((instruction, index) => {
      const { address, flow, mnemonic } = instruction;
      const isTail = code.jumpsOut.includes(index);
      if (flow === 'return')
        add(index, 'before', { kind: 'return', line: model.attribution.positionIn(debug.root, index)?.line ?? 0 });
      if (mnemonic !== 'call' && !isTail) return;
      const { target } = instruction;
      const symbol =
        target === undefined
          ? code.calleeName(instruction)
          : (code.module.importAt(target) ?? publicName(code.module, target));
      const isUndescribed = isTail && !isDescribed(debug, instruction);
      const place = { how: isTail ? 'tail' : 'call', ...placeOf(positionAt(debug, address)), isUndescribed } as const;
      const action: Calling = {
        kind: 'calling',
        debug,
        inlining: inliningOf(debug.scopeAt(address).instance),
        place,
        symbol,
        edges: new Map(),
        lastEdge: undefined,
      };
      add(index, isTail ? OUT : 'before', action, [
        { kind: 'register', register: RSP },
        ...(symbol ? [] : targetOf(instruction)),
      ]);
    });
  }
}

/** A recursive caller may have become a loop, which runs its calls again. */
function isMadeOnce(model: FunctionModel, { caller, callPosition }: Instance): boolean {
  const source = model.sourceOf(caller!);
  const node = source?.isFlowKnown ? nodeOf(caller!, source, callPosition) : undefined;
  return (
    node !== undefined &&
    !node.isCompound &&
    flowOf(source!).loopsAround(node).length === 0 &&
    !isRecursive(caller!, source!)
  );
}

/** A library has several names for one function, and the shortest is the one that programs use. */
export function publicName(module: Module, address: FileAddress): string {
  const names = module.symbolsStartingAt(address).map(({ name }) => name);
  return names.sort((a, b) => a.length - b.length)[0] ?? '??';
}

function isDescribed({ callSites }: DebugFunction, { address, length }: Instruction): boolean {
  return callSites.some(
    (site) => site.isTailCall && (site.callAddress === address || site.returnAddress === address + length),
  );
}

function targetOf({ operands: [operand] }: Instruction): Reading[] {
  if (operand?.kind === 'register') return [{ kind: 'register', register: operand.register }];
  return operand?.kind === 'memory' && !operand.isExotic ? [{ kind: 'memory', place: operand, size: 8 }] : [];
}

interface Beginning extends Omit<Site, 'owner'> {
  readonly view: number;
}

/**
 * Scheduling scatters an inlined call's instructions, so entering its ranges is not calling it. The timeline says
 * where each call begins. Without one, it is at the instructions that none of its others must come before.
 */
function beginningsOf(model: FunctionModel, instance: Instance, mayAnalyze: boolean): Beginning[] {
  const { code, attribution } = model;
  const timeline = mayAnalyze ? attempt(() => model.timelineOf(instance)) : undefined;
  const events = timeline?.events.filter(({ step }) => step === timeline.part.source.entry) ?? [];
  if (events.length > 0)
    return events.map(({ index, lane, view }) => ({ index, when: lane.from ? lane.block.start : 'before', view }));
  const entry = instance.entry && code.indexAt(instance.entry.address);
  if (entry !== undefined && model.markers) return [{ index: entry, when: 'before', view: instance.entry!.view }];
  const starts = instance.body.ranges
    .flatMap(({ start }) => code.indexAt(start) ?? [])
    .filter((index) => isWithin(attribution.instances[index], instance));
  const first = starts.filter((index) => !starts.some((other) => other !== index && code.dominates(other, index)));
  return first.map((index) => ({ index, when: 'before', view: Infinity }));
}

/** The executions of statements that do nothing but call their own function, where the code has no such call. */
function recursionsOf(model: FunctionModel): (Omit<Site, 'owner'> & { position: SourcePosition })[] {
  const { root, instances } = model.debug;
  const source =
    model.debug.isOptimized && root.declaration && model.code.shape.loops.length > 0 ? model.sourceOf(root) : undefined;
  const timeline = source && isRecursive(root, source) ? attempt(() => model.timelineOf(root)) : undefined;
  if (!timeline || instances.some(({ caller, originId }) => caller && originId === root.originId)) return [];
  const calling = new Set(
    model.code.instructions.flatMap(({ flow }, index) =>
      flow === 'call' || model.code.jumpsOut.includes(index) ? [timeline.part.nodes[index]] : [],
    ),
  );
  const isCertain = (part: Expression): boolean =>
    part.kind !== 'choice' && part.kind !== 'opaque' && !(part.kind === 'binary' && /&&|\|\|/.test(part.operator));
  return timeline.events.flatMap(({ step: node, index, lane }) => {
    if (isRegion(node) || node.isCompound || node.calls.length !== 1 || calling.has(node) || calling.has(undefined))
      return [];
    const { callee, range } = node.calls[0]!;
    if (callee.kind !== 'name' || callee.name !== root.name || !node.expressions.flatMap(partsOf).every(isCertain))
      return [];
    return [
      {
        index,
        when: lane.from ? lane.block.start : 'before',
        position: { file: root.declaration!.file, ...range.start },
      },
    ];
  });
}

/** A failed analysis costs only precision. */
function attempt<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
