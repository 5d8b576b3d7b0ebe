// Settles which tail calls were made, from probes on the jumps. A chain of tail calls keeps one frame address, and
// nothing else in the thread has that address meanwhile. So if every jump that could be on the chain is watched, the
// chain is the latest passings. What remains is to tell where it began, as older ones belong to earlier calls.
import { toUnsigned } from '../dwarf/bytes';
import type { DebugFunction, FileAddress } from '../dwarf/model';
import { FLAGS_REGISTER, type MachineFrame } from '../machine';
import type { Capture, Probe, ProbeRead, ValuePool } from '../recovery/captures';
import { conditionHolds } from '../x86/flags';
import { goesTo, tailCallersOf } from './callers';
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
    const { debug: owner, module, entry } = routine;
    const readsAt = new Map<FileAddress, ProbeRead[]>(isOnCycle(routine) ? [[entry, []]] : []);
    for (const { instruction } of jumpsOf(routine))
      readsAt.set(instruction.address, instruction.flow === 'branch' ? [FLAGS] : []);
    return [...readsAt].flatMap(([address, reads]) => {
      const frameRule = module.frameRuleAt(address);
      return owner && frameRule ? [{ owner, address, frameRule, reads }] : [];
    });
  });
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
  for (const edge of graph.edges) {
    const { jump, from, to } = edge;
    if (from === 'anywhere') continue;
    const history =
      jump?.from.module === graph.last.module ? await pool.history(frame, jump.instruction.address) : undefined;
    if (!jump || history?.state !== 'watched') {
      // Such a jump only leads further into unknown code, which the walk back never crosses unawares.
      if (tailCallersOf(graph.last).routines.has(to as Routine)) return undefined;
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

/** When the function was entered, newest first. Undefined if that is not watched, or a loop also passes there. */
async function entriesOf(
  routine: Routine,
  frame: MachineFrame,
  pool: ValuePool,
): Promise<{ times: number[]; since: number } | undefined> {
  const isLoopHead = routine.instructions.some(
    (jump) =>
      jump.flow !== 'call' &&
      jump.target === routine.entry &&
      !routine.exits.some(({ instruction }) => instruction === jump),
  );
  const history = isLoopHead ? undefined : await pool.history(frame, routine.entry);
  return history?.state === 'watched'
    ? { times: history.captures.map(({ time }) => time).reverse(), since: history.completeSince }
    : undefined;
}

/** Undefined when the probes do not show the whole chain. */
export async function watchedPathOf(
  graph: TailGraph,
  frame: MachineFrame,
  pool: ValuePool,
): Promise<TailPath | undefined> {
  const { first, last } = graph;
  const watched = graph.isConnected ? await passingsOf(graph, frame, pool) : undefined;
  if (!watched) return undefined;
  const { passings } = watched;
  const path: (TailStep | Break)[] = [];
  const mayComeFromAnywhere = (node: TailNode): boolean => graph.edgesTo(node).some(({ from }) => from === 'anywhere');
  const entries =
    first !== 'anywhere' && first.module === last.module ? await entriesOf(first, frame, pool) : undefined;
  // A thread that is stopped at the entry has not passed it yet.
  const isAtEntry = frame.machine.moduleAt(frame.pc)?.bias === frame.pc - BigInt(last.entry) && !frame.isCalling;
  let visits = first === last && isAtEntry ? 0 : 1;

  for (let node: TailNode = last, index = 0; ; index++) {
    const passing = passings[index];
    if (mayComeFromAnywhere(node) && (first === 'anywhere' || node === first))
      return path.length > 0 ? ['possible', ...path] : undefined;
    if (node === first) {
      if (graph.edgesTo(node).length === 0) return path;
      // It was jumped to only if the jump came after the entry before this one.
      const entered = visits === 0 ? Infinity : entries?.times[visits - 1];
      const enteredBefore = entries?.times[visits++] ?? -Infinity;
      if (!entries || entered === undefined) return undefined;
      const isJumpedTo = passing?.edge.to === node && passing.time > enteredBefore;
      const since = Math.max(watched.since, entries.since);
      if (
        isJumpedTo ? passing.time <= since : Math.max(enteredBefore, passing?.time ?? -Infinity) <= since && since > 0
      )
        return undefined;
      if (!isJumpedTo) return path;
    }
    if (!passing?.edge.jump) return undefined;
    if (passing.edge.to !== node) {
      if (!mayComeFromAnywhere(node)) return undefined;
      path.unshift('possible');
    }
    node = passing.edge.jump.from;
    path.unshift({ routine: node, jumps: [passing.edge.jump] });
  }
}
