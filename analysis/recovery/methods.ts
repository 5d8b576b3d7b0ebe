import { argument } from './argument';
import { follow } from './follow';
import type { Method } from './method';
import { pathTaken } from './path-taken';
import { recompute } from './recompute';
import { rollAhead } from './roll-ahead';

/** In the order in which they are tried: what the compiler itself said comes before what the source implies. */
export const METHODS: readonly Method[] = [follow, rollAhead, recompute, argument, pathTaken];
