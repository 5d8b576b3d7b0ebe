// Lets a condition on a loop's counters be tested in the running program, for each iteration of a pass.
import { mayWriteMemory } from '../currency/aliases';
import type { Home, Homes } from '../currency/certain-home';
import { certainVersionAt } from '../currency/expectation';
import { storyOf } from '../currency/track';
import type { Variable } from '../dwarf/model';
import { momentsOfPoint } from '../points/moments';
import type { Moment } from '../points/place-in-source';
import { type PlacedPoint, placeOf } from '../points/point-table';
import { hasEarlyStores } from './early-stores';
import { formulaAt } from './formula';
import { type Pass, passIn, relationIn, variesIn } from './passes';
import { type Relation, relationsOf } from './relations';

/** Past this many iterations in flight, the test in the program would be too long. */
const MAX_TESTED = 64;

function homeOf({ timeline }: Moment, relation: Relation | undefined, size: number, index: number): Home | undefined {
  const formula = relation && formulaAt(relation.term, size, relationsOf(timeline).analysis.machine, index);
  return formula && { kind: 'formula', formula };
}

function firstHome(moment: Moment | undefined, variable: Variable, index: number, stated: Homes): Home | undefined {
  const story = moment && storyOf(moment.timeline);
  const subject = story?.subjects.of(variable);
  if (!moment || !story || !subject) return stated.of(variable);
  const track = story.trackOf(subject);
  const version = certainVersionAt(track, moment);
  const relation = version && relationsOf(moment.timeline).of(track, version, index);
  return homeOf(moment, relation, subject.size, index) ?? stated.of(variable);
}

function laterHomes(pass: Pass, by: number, index: number, first: Homes): Homes {
  const { moment, loop } = pass;
  return {
    ...first,
    isMemoryCurrent: first.isMemoryCurrent && !moment.timeline.part.flow.membersOf(loop).some(mayWriteMemory),
    of(variable): Home | undefined {
      const subject = storyOf(moment.timeline).subjects.of(variable);
      if (by >= MAX_TESTED) return undefined;
      if (subject ? !variesIn(pass, subject) : variable.isStatic) return first.of(variable);
      return subject && homeOf(moment, relationIn(pass, subject, by), subject.size, index);
    },
  };
}

export function withProvedHomes(point: PlacedPoint, stated: Homes): Homes {
  const { index } = placeOf(point);
  const moments = momentsOfPoint(point);
  const own = moments.find(({ timeline }) => timeline.part.instance === point.scope.instance);
  const first: Homes = {
    variables: stated.variables,
    edge: stated.edge,
    get isMemoryCurrent(): boolean {
      return stated.isMemoryCurrent && !hasEarlyStores(moments, index);
    },
    of: (variable) => firstHome(own, variable, index, stated),
  };
  const pass = passIn(moments);
  if (!pass) return first;
  const length = Math.min(pass.inFlight - 1, MAX_TESTED);
  return { ...first, later: Array.from({ length }, (_, at) => laterHomes(pass, at + 1, index, first)) };
}
