import type { DebugFunction } from '../dwarf/model';
import type { MachineFrame } from '../machine';
import type { Point } from '../points/point';
import type { ValuePool } from '../recovery/captures';
import { activationOf, type FrameActivation, type TailActivation } from './activation';
import { type ChainLink, commonScope, inlineChain, positionAt } from './inline-chain';
import { callSiteOf, placeOf, type Transfer } from './routine';
import type { StackEntry } from './source-frame';
import type { Break } from './tail-path';

const BREAK_LABELS: Readonly<Record<Break, string | undefined>> = {
  possible: undefined,
  suspected: '<tail calls may have removed frames here>',
  certain: '<tail calls removed frames here>',
};
/** A thunk only adjusts `this`, and has no frame at -O0 either. */
const THUNK_SYMBOL = /^_ZT[hvc]/;

function directCalleeOf(transfer: Transfer | undefined): DebugFunction | undefined {
  const target = transfer?.instruction.target;
  const module = transfer?.from.module;
  // The symbol is looked at first, so that no other callee's unit is read.
  return target !== undefined && module?.symbolAt(target)?.name.includes('.part.')
    ? module.functionAt(target)
    : undefined;
}

function ownFrames(activation: FrameActivation, point: Point | undefined): StackEntry[] {
  const { frame: machineFrame, place } = activation;
  const fn = place.loaded.module.functionAt(place.address);
  if (!fn) return [{ kind: 'foreign', machineFrame }];
  const links = point
    ? inlineChain(point.scope, point.position)
    : inlineChain(fn.scopeAt(place.address), positionAt(fn, place.address), directCalleeOf(activation.call));
  return links.map(({ scope, position, isInlined }) => ({
    kind: isInlined ? 'inlined' : 'physical',
    machineFrame,
    ...place,
    point,
    scope,
    position,
  }));
}

/** What all the jumps by which the function may have left have in common. */
function tailChain(fn: DebugFunction, jumps: readonly Transfer[]): ChainLink[] {
  const chains = jumps.map((jump) =>
    inlineChain(fn.scopeAt(placeOf(jump)), positionAt(fn, placeOf(jump)), directCalleeOf(jump)).reverse(),
  );
  const [first = [], ...others] = chains;
  const links: ChainLink[] = [];
  for (const [depth, link] of first.entries()) {
    const rivals = others.flatMap((chain) => chain[depth] ?? []);
    if (rivals.length < others.length || rivals.some(({ scope }) => scope.instance !== link.scope.instance)) break;
    const isSameLine = rivals.every(
      ({ position }) => position?.line === link.position?.line && position?.file === link.position?.file,
    );
    links.unshift({
      ...link,
      scope: rivals.map(({ scope }) => scope).reduce(commonScope, link.scope),
      position: isSameLine ? link.position : undefined,
    });
  }
  return links;
}

function tailFrames(activation: TailActivation, machineFrame: MachineFrame): StackEntry[] {
  const { loaded, step } = activation;
  const { debug, symbolName } = step.routine;
  const [jump, ...others] = step.jumps;
  if (THUNK_SYMBOL.test(symbolName ?? '')) return [];
  if (!debug || !jump)
    return [{ kind: 'gap', label: `<tail call in ${symbolName ?? 'code'} without debug information>` }];
  const tailCall = { context: activation.context(), isAddressCertain: others.length === 0 };
  return tailChain(debug, step.jumps).map(({ scope, position }) => ({
    kind: 'tail-call',
    machineFrame,
    loaded,
    address: placeOf(jump),
    point: undefined,
    scope,
    position,
    tailCall,
  }));
}

/** Identical functions share one copy and one description. Only the call site still says which was called. */
function namedAsCalled(chain: StackEntry[], entering: Transfer | undefined): StackEntry[] {
  const outermost = chain.at(-1);
  if (!entering || !outermost || !('scope' in outermost)) return chain;
  const { instance } = outermost.scope;
  const aliases = outermost.loaded.module.symbolsStartingAt(instance.owner.entry);
  const site = aliases.length > 1 ? callSiteOf(entering) : undefined;
  const callee = site?.isCalleeDefined ? site.callee : undefined;
  const isFolded =
    callee &&
    callee.name !== instance.owner.root.name &&
    aliases.some(({ name }) => name.split('.')[0] === (callee.linkageName ?? callee.name));
  return isFolded ? [...chain.slice(0, -1), { ...outermost, foldedName: callee.name }] : chain;
}

/**
 * Newest first: the inline chain of one machine frame, then the tail calls that led to it. It is empty only for the
 * header of a split function that is calling the rest, whose frame stands for both.
 */
export async function expandFrame(
  frame: MachineFrame,
  point: Point | undefined,
  pool?: ValuePool,
): Promise<StackEntry[]> {
  const activation = activationOf(frame, pool);
  if (!activation) return [{ kind: 'foreign', machineFrame: frame }];
  const { call, tailCalls } = await activation.history;
  const oldestFirst: StackEntry[][] = [];
  let entering = call;
  for (const step of tailCalls) {
    const label = typeof step === 'string' && BREAK_LABELS[step];
    if (label) oldestFirst.push([{ kind: 'gap', label }]);
    if (typeof step !== 'string') oldestFirst.push(namedAsCalled(tailFrames(step, frame), entering));
    entering = typeof step !== 'string' && step.step.jumps.length === 1 ? step.step.jumps[0] : undefined;
  }
  return [namedAsCalled(ownFrames(activation, point), entering), ...oldestFirst.reverse()].flat();
}
