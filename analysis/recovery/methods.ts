import { argument } from './argument';
import { follow } from './follow';
import { loopRelation } from './loop-relation';
import type { Method } from './method';
import { miscount } from './miscount';
import { pathTaken } from './path-taken';
import { recompute } from './recompute';
import { rollAhead } from './roll-ahead';
import { solvedRelation } from './solved-relation';
import { tested } from './tested';

/** In the order in which they are tried: what is proved, what the compiler said, then what the source implies. */
export const METHODS: readonly Method[] = [
  miscount,
  loopRelation,
  follow,
  rollAhead,
  recompute,
  argument,
  tested,
  pathTaken,
  solvedRelation,
];
