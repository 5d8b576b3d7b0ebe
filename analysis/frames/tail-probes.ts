// Settles which tail calls were made, from probes on the jumps. A chain of tail calls keeps one frame address, and
// nothing else in the thread has that address meanwhile. So if every jump that could be on the chain is watched, the
// chain is the latest passings. What remains is to tell where it began, as older ones belong to earlier calls.
import { toUnsigned } from '../dwarf/bytes';
import type { DebugFunction, FileAddress } from '../dwarf/model';
import { FLAGS_REGISTER, type MachineFrame } from '../machine';
import type { Capture, Probe, ProbeRead, ValuePool } from '../recovery/captures';
import { conditionHolds } from '../x86/flags';
import { callersOf, goesTo, tailCallersOf } from './callers';
import { type Routine, routineAt, type Transfer } from './routine';
import type { TailEdge, TailGraph, TailNode } from './tail-graph';
import type { Break, TailPath, TailStep } from './tail-path';

const FLAGS: ProbeRead = { kind: 'register', register: FLAGS_REGISTER };

/** The probes that can tell apart the ways in which tail calls lead to a function; none if there is only one way. */
export function tailPathProbes(fn: DebugFunction): Probe[] {
  const last = routineAt(fn.unit.module, fn.entry);
  if (!last) return [];
  const { routines, open } = tailCallersOf(last);
  const isIndirect = ({ from, instruction: { target, memory } }: Transfer): boolean =>
    target === undefined && (memory?.base !== 'rip' || from.module.importAt(memory.displacement) === undefined);
  const successorsOf = (routine: Routine): Routine[] =>
    [...routines].filter((to) => routine.exits.some((jump) => goesTo(jump, to)));
  const jumpsOf = (routine: Routine): Transfer[] =>
    routine.exits.filter((jump) => (open.size > 0 && isIndirect(jump)) || [...routines].some((to) => goesTo(jump, to)));
  if (
    ![...routines].some((routine) => (routine === last ? successorsOf(last).length > 0 : jumpsOf(routine).length > 1))
  )
    return [];

  const isOnCycle = (routine: Routine): boolean =>
    successorsOf(routine).some((next) => tailCallersOf(routine).routines.has(next));
  return [...routines].flatMap((routine) => {
    const { debug } = routine;
    if (!debug) return [];
    // Where a chain can come round again, only the call that began it tells it from the one before.
    const calls = isOnCycle(routine) ? callersOf(debug).filter(({ isTailCall }) => !isTailCall) : [];
    return [
      ...calls.flatMap(({ owner, callAddress }) => probeAt(owner, callAddress, [])),
      ...jumpsOf(routine).flatMap(({ instruction: { address, flow } }) =>
        probeAt(debug, address, flow === 'branch' ? [FLAGS] : []),
      ),
    ];
  });
}

function probeAt(owner: DebugFunction, address: FileAddress, reads: readonly ProbeRead[]): Probe[] {
  const frameRule = owner.unit.module.frameRuleAt(address);
  return frameRule ? [{ owner, address, frameRule, reads }] : [];
}

interface Passing {
  readonly time: number;
  readonly edge: TailEdge;
}

function wasTaken({ instruction }: Transfer, capture: Capture): boolean | undefined {
  if (instruction.flow !== 'branch') return true;
  const flags = capture.read(FLAGS);
  return flags && conditionHolds(instruction.condition, { value: toUnsigned(flags), known: -1n });
}

/** The jumps taken, newest first, as far back as all of them are known. Undefined if any is not watched. */
async function passingsOf(
  graph: TailGraph,
  frame: MachineFrame,
  pool: ValuePool,
): Promise<{ passings: Passing[]; since: number } | undefined> {
  const passings: Passing[] = [];
  let since = -Infinity;
  const isTailCaller = (node: TailNode): boolean => node !== 'anywhere' && tailCallersOf(graph.last).routines.has(node);
  for (const edge of graph.edges) {
    const { jump, from, to } = edge;
    if (from === 'anywhere') continue;
    const history =
      jump?.from.module === graph.last.module ? await pool.history(frame, jump.instruction.address) : undefined;
    if (!jump || history?.state !== 'watched') {
      // Beyond the function's own tail callers, the walk back admits that it may have missed frames.
      if (isTailCaller(from) || isTailCaller(to)) return undefined;
      continue;
    }
    since = Math.max(since, history.completeSince);
    for (const capture of history.captures) {
      const isTaken = wasTaken(jump, capture);
      if (isTaken === undefined) since = Math.max(since, capture.time);
      if (isTaken) passings.push({ time: capture.time, edge });
    }
  }
  return { passings: passings.filter(({ time }) => time > since).sort((a, b) => b.time - a.time), since };
}

/** When the call that made the frame ran, if a probe saw it. */
async function timeOfCall(
  frame: MachineFrame,
  call: Transfer | undefined,
  pool: ValuePool,
): Promise<number | undefined> {
  const caller = await frame.caller();
  const history = call && caller && (await pool.history(caller, call.instruction.address));
  return history?.state === 'watched' ? history.captures.at(-1)?.time : undefined;
}

/** Undefined when the probes show no more than the code does. `call` is the one that made the frame. */
export async function watchedPathOf(
  graph: TailGraph,
  frame: MachineFrame,
  call: Transfer | undefined,
  pool: ValuePool,
): Promise<TailPath | undefined> {
  const { first, last } = graph;
  const watched =
    graph.isConnected && graph.edges.some(({ jump }) => jump) ? await passingsOf(graph, frame, pool) : undefined;
  if (!watched) return undefined;
  const calledAt = (await timeOfCall(frame, call, pool)) ?? -Infinity;
  const isWhole = calledAt > watched.since;
  const passings = watched.passings.filter(({ time }) => time > calledAt);
  const path: (TailStep | Break)[] = [];
  for (let node = last, index = 0; ; index++) {
    const edge = passings[index]?.edge;
    const waysIn = graph.edgesTo(node);
    const isOpen = waysIn.some(({ from }) => from === 'anywhere');
    if (node === first && (waysIn.length === 0 || (isWhole && !edge && !isOpen))) return path;
    // The chain may have begun here, and the passings before be another's.
    if (!isWhole && (node === first || (isOpen && first === 'anywhere'))) {
      return first === 'anywhere' && path.length > 0 ? ['possible', ...path] : undefined;
    }
    if (!edge?.jump || (edge.to !== node && !isOpen)) return undefined;
    if (edge.to !== node) path.unshift('possible');
    node = edge.jump.from;
    path.unshift({ routine: node, jumps: [edge.jump] });
  }
}
