// What the branches that leave a machine loop compare.
import type { Loop } from '../../flow/graph';
import { FLAGS_REGISTER } from '../../machine';
import { registerCell } from '../../x86/values';
import type { Atom } from '../terms/atom';
import { type Comparison, comparisonOf } from '../terms/comparisons';
import type { MachineTerms } from '../terms/machine-terms';
import { LAP_BITS, type Term, trailingZeros } from '../terms/term';
import { type ConstantOf, MATCHED_BITS } from './footprints';

const OPERATORS: Readonly<Record<string, string>> = {
  e: '==',
  ne: '!=',
  l: '<',
  b: '<',
  s: '<',
  le: '<=',
  be: '<=',
  g: '>',
  a: '>',
  ge: '>=',
  ae: '>=',
  ns: '>=',
};

function differenceAt(
  machine: MachineTerms,
  index: number,
  condition: string,
): { term: Term; bits: number } | undefined {
  const { mnemonic, operands } = machine.code.instructions[index]!;
  const [first, second] = operands;
  if (!first || first.kind === 'immediate' || first.size > 8) return undefined;
  const [a, b] = [0, 1].map((position) => machine.operandAt(index, position, first.size));
  const results: Record<string, Term | undefined> = {
    cmp: b && a?.minus(b),
    sub: b && a?.minus(b),
    test: first === second ? a : undefined,
    ...(!/^[ab]/.test(condition) && { add: b && a?.plus(b), inc: a?.plus(1), dec: a?.minus(1) }),
  };
  const term = results[mnemonic];
  return term && { term, bits: first.size * 8 };
}

/** What must hold for the loop to go on, at each exit that every lap passes. */
export function exitTestsOf(machine: MachineTerms, loop: Loop): (Comparison & { readonly block: number })[] {
  const { code, values } = machine;
  const { shape } = code;
  const latches = shape.livePredecessors(loop.header).filter((from) => loop.members.has(from));
  return [...loop.members].flatMap((id) => {
    const index = code.blocks[id]!.end - 1;
    const { flow, condition = '', target } = code.instructions[index]!;
    const isExit = shape.graph.successors[id]!.filter((next) => loop.members.has(next)).length === 1;
    if (flow !== 'branch' || !isExit || shape.loopOf(id) !== loop) return [];
    if (!OPERATORS[condition] || !latches.every((latch) => shape.dominates(id, latch))) return [];
    const flags = values.at(registerCell(FLAGS_REGISTER), index, 8);
    const difference = flags.kind === 'defined' ? differenceAt(machine, flags.index, condition) : undefined;
    const [taken, fallen] = [code.indexAt(target!), index + 1].map(
      (next) => next !== undefined && next < code.instructions.length && loop.members.has(code.blockOf(next).id),
    );
    if (!difference || taken === fallen) return [];
    const comparison = comparisonOf(OPERATORS[condition], taken!, difference.term, difference.bits);
    return comparison ? { ...comparison, block: id } : [];
  });
}

/** Whether two tests that move with the lap first fail in the same one. */
export function endTogether(source: Comparison, code: Comparison, lap: Atom, constantOf: ConstantOf): boolean {
  const bits = Math.min(MATCHED_BITS, source.bits, code.bits);
  const [ours, theirs] = [source, code].map(({ difference }) => difference.low(bits).linearIn(lap));
  if (!ours || !theirs) return false;
  const product = ours.slope.times(theirs.slope).low(bits);
  const isOpposed = source.kind === 'less' && code.kind === 'less' && (product.constant ?? 1n) < 0n;
  const gap = ours.rest.times(theirs.slope).minus(theirs.rest.times(ours.slope));
  return product.constant !== 0n && !isOpposed && constantOf(gap, bits) === 0n;
}

/** A loop that waits for a narrow counter to reach a fixed value must end before that counter repeats itself. */
export function lapBitsOf(machine: MachineTerms, loop: Loop): number {
  const limits = exitTestsOf(machine, loop).flatMap(({ kind, difference, bits }) => {
    const line = kind === 'unequal' ? difference.low(bits).linearIn({ kind: 'lap', loop }) : undefined;
    const stride = line?.slope.constant;
    const isFixed = line && machine.isInvariant(line.rest, loop) && !line.rest.has('content');
    return stride && isFixed ? [bits - trailingZeros(stride)] : [];
  });
  return Math.min(LAP_BITS, ...limits);
}
