import type { RequestFamily } from './family';

/** The families that need only a stop. */
export const DATA_FAMILIES: readonly RequestFamily[] = [];
