import type { Disturbance } from '../../../analysis/currency/verdict';
import type { Machine } from '../../../analysis/machine';
import { because, CURRENT, worst, type Standing } from './standing';

/** Judges memory against the stores and calls that the compiler moved. */
export class MemoryCheck {
  constructor(
    private readonly machine: Machine,
    private readonly disturbances: readonly Disturbance[],
  ) {}

  get isQuiet(): boolean {
    return this.disturbances.length === 0;
  }

  range(address: bigint, size: number): Standing {
    return worst(...this.touching(address, size).map((found) => (found.range ? certain(found) : possible(found))));
  }

  /** For a function or pretty printer, whose reads are not known. */
  anywhere(): Standing {
    return this.isQuiet ? CURRENT : worst(...this.disturbances.map(possible));
  }

  /** What the source says that the range holds, where that is known and memory does not hold it. */
  expected(address: bigint, size: number): { bytes: Uint8Array; standing: Standing } | undefined {
    const [only, ...others] = this.touching(address, size);
    if (!only?.range || !only.expected || others.length > 0) return undefined;
    const offset = Number(address - only.range.address);
    if (offset < 0 || offset + size > only.expected.bytes.length) return undefined;
    const evidence = [{ text: `Memory does not hold this value, because ${only.reason}.` }];
    return {
      bytes: only.expected.bytes.subarray(offset, offset + size),
      standing: { state: 'recovered', method: only.expected.method, evidence },
    };
  }

  private touching(address: bigint, size: number): Disturbance[] {
    if (this.isQuiet || size === 0 || this.isConstant(address)) return [];
    return this.disturbances.filter(
      ({ range }) => !range || (range.address < address + BigInt(size) && address < range.address + BigInt(range.size)),
    );
  }

  private isConstant(address: bigint): boolean {
    const loaded = this.machine.moduleAt(address);
    return loaded?.module.isReadOnly(Number(address - loaded.bias)) ?? false;
  }
}

function certain({ state, reason }: Disturbance): Standing {
  return because(state, reason);
}

function possible({ reason }: Disturbance): Standing {
  return because('suspect', reason);
}
