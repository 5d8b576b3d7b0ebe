// The loop counters that analysis/loops has proved, as terms.
import type { Track } from '../currency/track';
import type { Version } from '../currency/versions';
import type { Formula } from '../loops/formula';
import { formulaAt } from '../loops/proved-locations';
import { inFlightOf, relationsOf } from '../loops/relations';
import type { Cell } from '../x86/values';
import type { MachineTerms } from './machine-terms';
import { binary, constant, contentsOf, extended, fileAddress, type Term } from './term';

const OPERATORS = { add: 'plus', multiply: 'mul', divide: 'div' } as const;
const solved = new WeakMap<Version, { readonly index: number; readonly formula: Formula | undefined }>();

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
    default:
      return undefined;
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
  const last = solved.get(version);
  const isSame = (cell: Cell): boolean => {
    const width = cell.kind === 'stack' ? cell.size : 8;
    return values.at(cell, last!.index, width) === values.at(cell, index, width);
  };
  const isNear = last && values.code.blockOf(last.index) === values.code.blockOf(index);
  if (isNear && (!last.formula || cellsOf(last.formula).every(isSame))) return last.formula;
  const formula = solve();
  solved.set(version, { index, formula });
  return formula;
}

export function provedTerm(track: Track, version: Version, machine: MachineTerms): Term | undefined {
  const { timeline } = track.story;
  const { index } = machine.place;
  const relation = relationsOf(timeline).of(track, version, index);
  if (!relation) return undefined;
  // Iterations of an outer loop that run together do so out of the source's order, and DWARF has no way to say so.
  const innermost = timeline.part.flow.shape.loopOf(timeline.part.nodes[index]?.id ?? -1);
  const outer = new Map(
    [...relation.proofs].filter(([loop]) => innermost && loop !== innermost && loop.members.has(innermost.header)),
  );
  if (inFlightOf({ ...relation, proofs: outer }) > 1) return undefined;
  const formula = reusing(version, machine, () => formulaAt(timeline, relation, track.subject.size, index, false));
  return formula && termOf(formula, machine);
}
