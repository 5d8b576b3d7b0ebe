// Keeps the making of terms from going round a cycle, or too deep.
import type { Term } from './term';

const MAX_DEPTH = 100;

export class Descent {
  depth = 0;

  get isTooDeep(): boolean {
    return this.depth > MAX_DEPTH;
  }

  /** A key that is asked for while it is being worked out has no term. */
  once<Key>(known: Map<Key, Term | undefined>, key: Key, make: () => Term | undefined): Term | undefined {
    if (known.has(key) || this.isTooDeep) return known.get(key);
    known.set(key, undefined);
    this.depth++;
    const term = make();
    this.depth--;
    known.set(key, term);
    return term;
  }
}
