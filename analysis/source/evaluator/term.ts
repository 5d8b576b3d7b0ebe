import type { Unit } from '../../dwarf/model';
import { memo } from '../../memo';
import type { CallExpression, SourceVariable } from '../model';
import type { Environment } from './environment';
import type { Operand } from './operand';

/** One value computed within a node, as a function of the state before the node. */
export interface Term {
  /** The terms whose values it may need. */
  readonly inputs: readonly Term[];
  /** What it may itself ask of the environment. */
  readonly need?: SourceVariable | CallExpression | 'memory';
  compute(run: Run): Promise<Operand | undefined>;
}

export const UNKNOWN: Term = { inputs: [], compute: async () => undefined };

/** Something that happened earlier in the node, and may have changed memory. */
export interface Hazard {
  /** It is harmless if this has a scalar type, which shows that a built-in operator or a pure function was meant. */
  readonly excuse: Term;
  /** It wrote one named variable, so it matters to loads only. */
  readonly isDirect?: boolean;
}

/** The evaluation of terms in one environment. Each is computed at most once. */
export class Run {
  readonly unit: Unit;
  private readonly results = new Map<Term, Promise<Operand | undefined>>();

  constructor(readonly environment: Environment) {
    this.unit = environment.unit;
  }

  get(term: Term): Promise<Operand | undefined> {
    return memo(this.results, term, () => term.compute(this));
  }

  async areHarmless(hazards: readonly Hazard[]): Promise<boolean> {
    if (hazards.some(({ excuse }) => excuse === UNKNOWN)) return false;
    for (const { excuse } of hazards) {
      if (!/^(integer|float|pointer|array)$/.test((await this.get(excuse))?.type.kind ?? '')) return false;
    }
    return true;
  }
}

/** A term that is unknown if any of its inputs is. */
export function derived<const Inputs extends readonly Term[]>(
  inputs: Inputs,
  combine: (
    operands: { [Index in keyof Inputs]: Operand },
    run: Run,
  ) => Operand | undefined | Promise<Operand | undefined>,
  need?: Term['need'],
): Term {
  if (inputs.includes(UNKNOWN)) return UNKNOWN;
  return {
    inputs,
    need,
    async compute(run): Promise<Operand | undefined> {
      const operands: Operand[] = [];
      for (const input of inputs) {
        const operand = await run.get(input);
        if (!operand) return undefined;
        operands.push(operand);
      }
      return combine(operands as { [Index in keyof Inputs]: Operand }, run);
    },
  };
}
