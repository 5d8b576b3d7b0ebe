// The loop counters that analysis/loops has proved, as terms.
import { storyOf, type Track } from '../currency/track';
import type { Version } from '../currency/versions';
import type { Loop } from '../flow/graph';
import { type Formula, formulaAt } from '../loops/formula';
import { type Relation, type Relations, relationsBySolver, relationsOf } from '../loops/relations';
import { isRegion } from '../points/gaps';
import type { Event, Timeline } from '../points/timeline';
import type { Cell } from '../x86/values';
import type { MachineTerms } from './machine-terms';
import { binary, constant, contentsOf, extended, fileAddress, type Term } from './term';

const OPERATORS = { add: 'plus', multiply: 'mul', divide: 'div' } as const;
const settled = new WeakMap<Timeline, Relations>();
const answers = new WeakMap<Version, { readonly index: number; readonly formula: Formula | undefined }>();

function termOf(formula: Formula, machine: MachineTerms): Term | undefined {
  switch (formula.kind) {
    case 'constant':
      return constant(formula.value);
    case 'cell':
      return machine.isIntact(formula.cell) ? contentsOf(formula.cell) : undefined;
    case 'address':
      return fileAddress(formula.address);
    case 'cfa':
      return machine.frameAddress(0);
    case 'shift':
    case 'extend': {
      const operand = termOf(formula.operand, machine);
      if (!operand) return undefined;
      return formula.kind === 'shift'
        ? binary('shr', operand, constant(BigInt(formula.by)))
        : extended(operand, formula.bits, formula.isSigned);
    }
    case 'add':
    case 'multiply':
    case 'divide': {
      const [left, right] = [termOf(formula.left, machine), termOf(formula.right, machine)];
      return left && right && binary(OPERATORS[formula.kind], left, right);
    }
  }
}

function cellsOf(formula: Formula): Cell[] {
  if (formula.kind === 'cell') return [formula.cell];
  if ('left' in formula) return [...cellsOf(formula.left), ...cellsOf(formula.right)];
  return 'operand' in formula ? cellsOf(formula.operand) : [];
}

/** Solving is slow. Within a block, an answer stands until a cell that it reads is written, and a failure stands. */
function reusing(
  version: Version,
  { values, place: { index } }: MachineTerms,
  solve: () => Formula | undefined,
): Formula | undefined {
  const last = answers.get(version);
  const isSame = (cell: Cell): boolean => {
    const width = cell.kind === 'stack' ? cell.size : 8;
    return values.at(cell, last!.index, width) === values.at(cell, index, width);
  };
  const isNear = last && values.code.blockOf(last.index) === values.code.blockOf(index);
  if (isNear && (!last.formula || cellsOf(last.formula).every(isSame))) return last.formula;
  const formula = solve();
  answers.set(version, { index, formula });
  return formula;
}

/** Has the solver prove what algebra could not, since the rest of the work does not wait. */
export async function settleRelations(timeline: Timeline): Promise<void> {
  const algebraic = relationsOf(timeline);
  const isOpen = (event: Event, loop: Loop): boolean =>
    algebraic.analysis.proofs.at(event, loop)?.count.has('operation') ?? true;
  const hasCounters = [...storyOf(timeline).subjects.all].some((subject) => algebraic.source.isCounted(subject));
  const open = (hasCounters ? timeline.events : []).flatMap((event) => {
    const loops = event.isAnchored && !isRegion(event.step) ? algebraic.source.loopsAround(event.step) : [];
    return loops.filter((loop) => isOpen(event, loop)).map((loop) => ({ event, loop }));
  });
  // Each round leaves out what the solver has rejected.
  while (open.length > 0) {
    const relations = relationsBySolver(timeline);
    if (open.filter(({ event, loop }) => relations.analysis.proofs.at(event, loop)).length === 0) return;
    if (await relations.analysis.conjectures!.settle()) return void settled.set(timeline, relations);
  }
}

function formulaBy(
  relation: Relation | undefined,
  { story: { timeline }, subject }: Track,
  index: number,
): Formula | undefined {
  if (!relation) return undefined;
  // Iterations of an outer loop that run together do so out of the source's order, and DWARF has no way to say so.
  const innermost = timeline.part.flow.shape.loopOf(timeline.part.nodes[index]?.id ?? -1);
  const isOuter = (loop: Loop): boolean => !!innermost && loop !== innermost && loop.members.has(innermost.header);
  if ([...relation.proofs].some(([loop, { inFlight }]) => inFlight > 1 && isOuter(loop))) return undefined;
  return formulaAt(relation.term, subject.size, relationsOf(timeline).analysis.machine, index);
}

export function provedTerm(track: Track, version: Version, machine: MachineTerms): Term | undefined {
  const { timeline } = track.story;
  const { index } = machine.place;
  const relation = relationsOf(timeline).of(track, version, index);
  const further = settled.get(timeline);
  const solved = further?.of(track, version, index);
  const relations = [relation, solved && further!.analysis.conjectures!.areProved ? solved : undefined];
  if (!relations.some((each) => each)) return undefined;
  const formula = reusing(
    version,
    machine,
    () => formulaBy(relations[0], track, index) ?? formulaBy(relations[1], track, index),
  );
  return formula && termOf(formula, machine);
}
