// A time in an activation's life. The present is one; crossing a join backwards leads to an earlier one.
// Within an epoch, a version or machine value means the latest run of its definition up to then.
import type { Track } from '../currency/track';
import type { Version } from '../currency/versions';
import { memo } from '../memo';
import type { Activation } from './activation';
import type { Found } from './method';

/** The edge whose crossing ended an earlier epoch. */
export interface Crossing {
  readonly later: Epoch;
  readonly from: number;
  readonly block: number;
}

export function blockOf(version: Version): number | undefined {
  if (version.kind === 'outside') return undefined;
  return version.kind === 'join' ? version.block : (version.event.lane.from ?? version.event.lane.block).id;
}

export class Epoch {
  readonly #found = new Map<Track, Map<Version, Promise<Found | undefined>>>();
  readonly #contested = new Set<Version>();
  readonly #cache = new Map<unknown, unknown>();

  constructor(
    readonly activation: Activation,
    /** The instruction at which it ends. */
    readonly index: number,
    /** No capture after this time belongs to it. */
    readonly time: number,
    readonly crossing?: Crossing,
  ) {}

  /** Whether that last instruction has begun, so that a probe on it has fired. */
  get isPastIndex(): boolean {
    return this.crossing !== undefined || this.activation.around.state !== 'stopped';
  }

  /** The latest epoch in which what a block defines is still the same as in this one. */
  latestFor(block: number | undefined): Epoch {
    const { crossing } = this;
    if (!crossing) return this;
    const isEarlier =
      block === undefined ||
      (block !== crossing.block && this.activation.model.code.shape.dominates(block, crossing.block));
    return isEarlier ? crossing.later.latestFor(block) : this;
  }

  cached<Item>(key: unknown, make: () => Item): Item {
    return memo(this.#cache, key, make) as Item;
  }

  /** Whether `valueOf` gave nothing because the evidence contradicted itself. */
  isContested(version: Version): boolean {
    return this.latestFor(blockOf(version)).#contested.has(version);
  }

  /** Tries the methods in turn. */
  valueOf(track: Track, version: Version): Promise<Found | undefined> {
    const epoch = this.latestFor(blockOf(version));
    const known = memo(epoch.#found, track, () => new Map<Version, Promise<Found | undefined>>());
    if (!known.has(version) && this.activation.isExhausted) return Promise.resolve(undefined);
    return memo(known, version, async (): Promise<Found | undefined> => {
      this.activation.steps++;
      // Yielding first keeps a long chain of iterations off the call stack.
      await Promise.resolve();
      if (track.versions.isUnset(version)) return { value: { kind: 'unset' }, method: 'followed', evidence: [] };
      for (const method of this.activation.around.methods) {
        const found = await method({ track, version, epoch });
        if (found === 'contested') epoch.#contested.add(version);
        if (found) return found === 'contested' ? undefined : found;
      }
      return undefined;
    });
  }
}

const presents = new WeakMap<Activation, Epoch>();

export function presentOf(activation: Activation): Epoch {
  return activation.past ?? memo(presents, activation, () => new Epoch(activation, activation.place.index, Infinity));
}
