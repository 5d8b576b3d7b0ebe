// Tells a real change of behaviour from an optimization. Where a call sits in the tree can be misjudged, but how often
// it was made in the whole run cannot, so a change needs a function with effects whose total differs.
import type { DebugFunction } from '../dwarf/model';
import { memo } from '../memo';
import { effectOf, PRINTING } from '../tracing/effects';
import { machineFunctionOf } from '../x86/machine-function';
import type { Cluster } from './clusters';
import type { Knowledge } from './diff';
import type { CallPlan } from './plan';
import { mayHaveEffects, mustBeCalled } from './side-effects';
import { type Call, census, type Edge, forEachChild, type Routine } from './tree';

export interface Traced {
  readonly plan: CallPlan;
  readonly roots: readonly Call[];
}

export interface Circumstances {
  /** The output or the ending differs. */
  readonly hasSymptom: boolean;
  /** A run was cut short, a function is not traced, or threads may have raced, so that totals alone show nothing. */
  readonly isUncertain: boolean;
}

class Facts {
  /** By routine, or for a library function by its effect. */
  readonly totals = new Map<Routine | string, number>();
  readonly recursive = new Set<Routine>();
  readonly copies = new Map<Routine, DebugFunction[]>();
  /** The machine functions that hold each routine, out of line or inlined. */
  readonly hosts = new Map<Routine, Set<DebugFunction>>();
  readonly inlined = new Set<Routine>();

  constructor({ plan, roots }: Traced) {
    for (const [call, count] of census(roots)) {
      const routine = call.edge?.routine;
      const key = routine?.isLibrary ? effectOf(routine.name) : routine;
      if (key) this.totals.set(key, (this.totals.get(key) ?? 0) + count);
      if (routine) forEachChild(call, (_, edge) => void (edge.routine === routine && this.recursive.add(routine)));
    }
    for (const action of plan.actions) {
      if (action.kind !== 'entry') continue;
      memo(this.copies, action.routine, () => []).push(action.debug);
      for (const instance of action.debug.instances) {
        memo(this.hosts, plan.routineOf(instance), () => new Set()).add(action.debug);
        if (instance.caller) this.inlined.add(plan.routineOf(instance));
      }
    }
  }
}

export class Changes implements Knowledge {
  readonly #reference: Facts;
  readonly #optimized: Facts;
  readonly #repeats: Facts[];
  readonly #holdsChange = new Map<Call, boolean>();

  constructor(
    reference: Traced,
    optimized: Traced,
    repeats: readonly Traced[],
    private readonly circumstances: Circumstances,
  ) {
    [this.#reference, this.#optimized] = [new Facts(reference), new Facts(optimized)];
    this.#repeats = repeats.map((each) => new Facts(each));
    const changed = new Map<Routine, boolean>();
    for (const call of [...census([...reference.roots, ...optimized.roots]).keys()].reverse()) {
      const routine = call.edge?.routine;
      const isChanged = routine !== undefined && memo(changed, routine, () => this.#hasChanged(routine));
      this.#holdsChange.set(call, isChanged || call.children.some((child) => this.#holdsChange.get(child)));
    }
  }

  isChange({ calls }: Cluster): boolean {
    return [...calls.keys()].some((call) => this.#holdsChange.get(call));
  }

  /** The calls below these that lead to the first effect which has changed. */
  wayToChange({ calls }: Cluster): Edge[] {
    const way: Edge[] = [];
    let call = [...calls.keys()].find((each) => this.#holdsChange.get(each));
    while ((call = call?.children.find((child) => this.#holdsChange.get(child)))) if (call.edge) way.push(call.edge);
    return way;
  }

  isInlined(routine: Routine): boolean {
    return this.#optimized.inlined.has(routine);
  }

  hasUndescribedCode(caller: Routine, callee: Routine): boolean {
    const lines = new Set(
      this.#reference.copies
        .get(callee)
        ?.flatMap(({ rows }) =>
          rows.flatMap(({ file, line }) => (file.path === callee.file && line !== caller.line ? [line] : [])),
        ),
    );
    const described = this.#optimized.hosts.get(callee);
    return [...(this.#optimized.hosts.get(caller) ?? [])].some(
      (host) =>
        !described?.has(host) &&
        host.rows.some(
          ({ file, line, address }, at) =>
            file.path === callee.file &&
            lines.has(line) &&
            host.rows[at + 1]?.address !== address &&
            host.scopeAt(address).instance.declaration?.line !== callee.line,
        ),
    );
  }

  hasOtherCalls(caller: Routine | undefined, edge: Edge | undefined): boolean {
    const copies = (caller && edge && this.#reference.copies.get(caller)) || [];
    return copies.some((copy) => {
      const code = machineFunctionOf(copy);
      const isCallee = (target: number | undefined, name: string | undefined): boolean =>
        edge!.routine.isLibrary
          ? name === edge!.routine.name
          : (this.#reference.copies.get(edge!.routine) ?? []).some(({ entry }) => entry === target);
      return (
        code.instructions.filter((each) => each.flow === 'call' && isCallee(each.target, code.calleeName(each)))
          .length > 1
      );
    });
  }

  #hasChanged(routine: Routine): boolean {
    const { hasSymptom, isUncertain } = this.circumstances;
    const key = routine.isLibrary ? effectOf(routine.name) : routine;
    const totalIn = ({ totals }: Facts): number => (key && totals.get(key)) || 0;
    const total = totalIn(this.#reference);
    if (total === totalIn(this.#optimized) || this.#repeats.some((each) => totalIn(each) !== total)) return false;
    if (routine.isLibrary) return hasSymptom || (!isUncertain && key !== PRINTING);
    const optimized = this.#optimized;
    // Calls of these can leave the tree with their work still done.
    if (optimized.inlined.has(routine) || this.#reference.recursive.has(routine)) return false;
    if (hasSymptom) return (this.#reference.copies.get(routine) ?? []).some(mayHaveEffects);
    const [copy, clone] = optimized.copies.get(routine) ?? [];
    // Identical functions may share their code, and so their calls.
    if (isUncertain || !copy || clone || copy.unit.module.symbolsStartingAt(copy.entry).length > 1) return false;
    return mustBeCalled(copy, [...optimized.copies.values()].flat(), totalIn(optimized) === 0);
  }
}
