// Tests a suspect by giving the reference its values. If the reference then computes what the optimized build does, and
// nothing that agreed stops agreeing, those values are the cause and no fault of the debug information.
import { partsOf } from '../../source/parts';
import type { Substitution, Tap } from '../../tracing/taps';
import type { Channel } from '../catalog';
import { Basis, type Plan, type Step } from '../planning/plan';
import { areEqual, forEachPair } from '../values/pairing';
import type { Recording } from '../values/recording';
import { type Pair, type Runs, tally } from '../values/tally';
import type { Suspect } from './suspects';

/** Where an unoptimized reference gives the channel's values. */
export function substitutionsFor(plan: Plan, { pair: { channel }, values }: Suspect): Substitution[] {
  const steps = plan.taps.flatMap((tap) => {
    const step = plan.actions[tap.id]!;
    return step.kind === 'step' ? [{ tap, step }] : [];
  });
  const cells = new Set(
    steps.flatMap(({ step }) => step.opens.filter((each) => each.channel === channel)).map(({ cell }) => cell),
  );
  const targetOf = ({ id, readings: [, first, second] }: Tap): Substitution['target'] | undefined => {
    const action = plan.actions[id]!;
    if (action.kind === 'step') return action.test?.channel === channel ? pathsFrom(action, steps) : undefined;
    const isStore = action.kind === 'store' && action.channel === channel && action.elements === 1;
    const reading = isStore ? second : action.kind === 'value' && cells.has(action.cell) ? first : undefined;
    return reading?.kind === 'address' ? undefined : reading;
  };
  return plan.taps.flatMap((tap) => {
    const { owner, index, when } = tap;
    const target = owner.isOptimized ? undefined : targetOf(tap);
    return target ? [{ owner, index, when, values, target }] : [];
  });
}

/** The test itself is jumped over, so it must do nothing else. */
function pathsFrom(
  { test, statement }: Step,
  steps: readonly { tap: Tap; step: Step }[],
): Substitution['target'] | undefined {
  const isPure = statement!.node.expressions.flatMap(partsOf).every(({ kind }) => !/call|assign|update/.test(kind));
  const ways = steps.flatMap(({ tap, step }): [number, number][] => {
    const outcome = step.settles.get(test!);
    return outcome === undefined ? [] : [[outcome, tap.index]];
  });
  return isPure ? { kind: 'path', ways: new Map(ways) } : undefined;
}

/** Whether the experiment gave the value that the optimized build has in this pair. */
export function reproduces({ optimized, tolerance }: Runs, experiment: Recording, effect: Pair): boolean {
  const { channel } = effect;
  const [one, other] = [experiment, optimized].map(({ threads }) => threads[0]?.values[channel.id]);
  let value = one?.at(effect.position);
  // The store to the same address may now be another execution.
  if (one && other && channel.kind === 'store' && effect.optimized.basis === Basis.machine) {
    value = undefined;
    forEachPair(channel, one, other, (given, expected) => {
      if (expected.time === effect.optimized.time && areEqual(channel, expected, effect.optimized, 0)) value = given;
      return !value;
    });
  }
  return value !== undefined && areEqual(channel, value, effect.optimized, tolerance) === true;
}

export function moves({ threads }: Recording, { channel, position, reference }: Pair): boolean {
  const value = threads[0]?.values[channel.id]?.at(position);
  return value !== undefined && areEqual(channel, value, reference, 0) === false;
}

/** The reference's time of the first value that both machines had agreed on, and that the experiment changed. */
export function firstContradiction(runs: Runs, experiment: Recording, suspected: Channel): number {
  const { differences } = tally({ ...runs, reference: experiment, repeats: [], scribbled: undefined });
  const times = differences.flatMap(({ channel, position, optimized }) => {
    const before = runs.reference.threads[0]!.values[channel.id]?.at(position);
    const isFirm = channel !== suspected && optimized.basis <= Basis.computed;
    return before && isFirm && areEqual(channel, before, optimized, runs.tolerance) ? [before.time] : [];
  });
  return times.reduce((first, time) => Math.min(first, time), Infinity);
}
