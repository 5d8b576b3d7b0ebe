// Which points end a step, and the traps that catch them.
import type { Analyzer } from '../../../analysis/analyzer-interface';
import type { FileAddress, Instance, SourcePosition } from '../../../analysis/dwarf/model';
import { isWithin } from '../../../analysis/points/attribution';
import type { Point } from '../../../analysis/points/point';
import type { CodeAddress } from '../program/modules';

export type Direction = 'in' | 'over' | 'out';

/** Where a step began. */
export interface Origin {
  readonly instance: Instance;
  readonly position: SourcePosition | undefined;
  readonly point: Point | undefined;
}

export interface Route {
  readonly stops: ReadonlySet<Point>;
  /** The points that are run through on the way, in the order found. */
  readonly passed: ReadonlySet<Point>;
  readonly calls: ReadonlySet<FileAddress>;
  readonly exits: ReadonlySet<FileAddress>;
}

/** For a point of the same activation. The starting line is passed, unless the step has come round to its own point. */
export function endsStep(direction: Direction, origin: Origin, point: Point): boolean {
  const { instance } = point.scope;
  if (instance !== origin.instance) return direction === 'in' || isWithin(origin.instance, instance);
  if (direction === 'out') return false;
  const { file, line } = point.position;
  return point === origin.point || line !== origin.position?.line || file.path !== origin.position.file.path;
}

/**
 * Follows the analyzer's plans through every point that does not end the step, so that the process runs through
 * those at full speed. Undefined without debug information. `home`: only it and its callers can end the step.
 */
export async function planRoute(
  analyzer: Analyzer,
  { loaded: { module }, address }: CodeAddress,
  from: Point | undefined,
  isEnd: (point: Point) => boolean,
  home?: Instance,
): Promise<Route | undefined> {
  const first = await analyzer.planStep(module, address, from, home);
  if (!first) return undefined;
  const route = {
    stops: new Set<Point>(),
    passed: new Set<Point>(),
    calls: new Set<number>(),
    exits: new Set<number>(),
  };
  const plans = [first];
  for (const plan of plans) {
    for (const call of plan.calls) route.calls.add(call);
    for (const exit of plan.exits) route.exits.add(exit);
    for (const point of plan.points) {
      if (route.stops.has(point) || route.passed.has(point)) continue;
      const ends = isEnd(point);
      (ends ? route.stops : route.passed).add(point);
      // A guarded point may turn out not to be reached.
      const next = ends && !point.isGuarded ? undefined : await analyzer.planStep(module, point.address, point, home);
      if (next) plans.push(next);
    }
  }
  return route;
}
