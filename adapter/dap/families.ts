import { evaluateFamily } from './data/evaluate';
import { marksFamily } from './data/marks';
import { memoryFamily } from './data/memory';
import { variablesFamily } from './data/variables';
import type { RequestFamily } from './family';

/** The families that need only a stop. */
export const DATA_FAMILIES: readonly RequestFamily[] = [variablesFamily, evaluateFamily, memoryFamily, marksFamily];
