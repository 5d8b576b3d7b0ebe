// Where a call or jump goes in the running program.
import { toUnsigned } from '../dwarf/bytes';
import type { FileAddress, Module } from '../dwarf/model';
import type { LoadedModule, Machine, MachineFrame } from '../machine';
import { type Routine, routineAt, type Transfer } from './routine';

const MAX_PLT_HOPS = 4;

/** `anywhere`: the code does not say. `nowhere`: it goes through a PLT entry that has never been used. */
export type Target = Routine | 'anywhere' | 'nowhere';

export interface Place {
  readonly loaded: LoadedModule;
  /** The instruction about to run, or the last byte of the call in progress. */
  readonly address: FileAddress;
}

export function placeOfFrame({ machine, pc, isCalling }: MachineFrame): Place | undefined {
  const address = isCalling ? pc - 1n : pc;
  const loaded = machine.moduleAt(address);
  return loaded && { loaded, address: Number(address - loaded.bias) };
}

/** Follows transfers in one stop, and remembers where the modules that it meets are loaded. */
export class Targets {
  private readonly loadedModules = new Map<Module, LoadedModule>();

  constructor(
    private readonly machine: Machine,
    known: readonly LoadedModule[],
  ) {
    for (const loaded of known) this.loadedModules.set(loaded.module, loaded);
  }

  loadedOf({ module }: Routine): LoadedModule {
    const loaded = this.loadedModules.get(module);
    if (!loaded) throw new Error(`${module.path} was not reached from this frame`);
    return loaded;
  }

  async of({ from, instruction: { target, memory } }: Transfer): Promise<Target> {
    const { module, bias } = this.loadedOf(from);
    if (target !== undefined) return this.at(BigInt(target) + bias);
    const isThroughGot = memory?.base === 'rip' && module.importAt(memory.displacement) !== undefined;
    return isThroughGot ? this.through(BigInt(memory.displacement) + bias, 0) : 'anywhere';
  }

  async at(address: bigint, hops = 0): Promise<Target> {
    const loaded = this.machine.moduleAt(address);
    if (!loaded || hops > MAX_PLT_HOPS) return 'anywhere';
    const { module, bias } = loaded;
    const fileAddress = Number(address - bias);
    const slot = module.slotOfPltEntry(fileAddress);
    if (slot !== undefined) return this.through(BigInt(slot) + bias, hops);
    const plt = module.elf.section('.plt');
    if (plt && fileAddress >= plt.address && fileAddress < plt.address + plt.size) return 'nowhere';
    this.loadedModules.set(module, loaded);
    return routineAt(module, fileAddress) ?? 'anywhere';
  }

  /** The loader's own answer, so that interposition and indirect functions come out right. */
  private async through(slot: bigint, hops: number): Promise<Target> {
    const pointer = await this.machine.readMemory(slot, 8);
    return pointer ? this.at(toUnsigned(pointer), hops + 1) : 'anywhere';
  }
}
