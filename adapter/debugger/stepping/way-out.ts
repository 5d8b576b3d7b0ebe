// Notices when an activation is left: by returning, by longjmp, or by an exception.
import type { Module } from '../../../analysis/dwarf/model';
import { memo } from '../../../analysis/memo';
import type { TrapWish } from '../../gdb/breakpoints';
import { longjmpTargets } from '../../gdb/frames';
import { runtimeAddress } from '../program/modules';
import { STACK_POINTER, type GdbFrame } from '../run/snapshot';

export interface Landing {
  /** `same` is a jump or a catch that ends in the activation itself. */
  readonly kind: 'returned' | 'unwound' | 'same';
  /** The thread is just after a call, and not where a signal interrupted it. */
  readonly isAfterCall: boolean;
}

const CATCH = '__cxa_begin_catch';
const ESCAPES = [CATCH, 'longjmp', '_longjmp', 'siglongjmp', '__longjmp_chk'];
const escapesByModule = new WeakMap<Module, { name: string; address: number }[]>();

export class WayOut {
  /** Where a longjmp or a catch that is under way will go on. */
  private detour: bigint | undefined;

  private constructor(
    private readonly frame: GdbFrame,
    private readonly caller: GdbFrame | undefined,
    private readonly escapes: ReadonlyMap<bigint, string>,
  ) {}

  static async of(frame: GdbFrame, mayEscape: boolean): Promise<WayOut> {
    const modules = mayEscape ? frame.machine.program.modules.all : [];
    const escapes = modules.flatMap(({ loaded, isRuntime, isExecutable }) =>
      loaded && (isRuntime || isExecutable)
        ? escapesOf(loaded.module).map(({ name, address }) => [runtimeAddress(loaded, address), name] as const)
        : [],
    );
    return new WayOut(frame, await frame.caller(), new Map(escapes));
  }

  get traps(): TrapWish[] {
    const { thread, cfa } = this.frame;
    const traps: TrapWish[] = [...this.escapes.keys(), ...(this.detour ? [this.detour] : [])].map((address) => ({
      address,
      thread,
    }));
    if (this.caller && cfa !== undefined)
      traps.push({ address: this.caller.pc, thread, floor: { register: 'rsp', atLeast: cfa } });
    return traps;
  }

  /** At each halt of the thread. `traps` may differ afterwards. */
  async check(top: GdbFrame): Promise<Landing | undefined> {
    const { cfa } = this.frame;
    if (cfa === undefined) return undefined;
    if (top.pc === this.caller?.pc && ((await top.integerRegister(STACK_POINTER)) ?? 0n) >= cfa) {
      return { kind: 'returned', isAfterCall: this.caller.isCalling };
    }
    if (top.pc === this.detour) {
      this.detour = undefined;
      if (top.cfa === undefined || top.cfa >= cfa)
        return { kind: top.cfa === cfa ? 'same' : 'unwound', isAfterCall: true };
    }
    const escape = this.escapes.get(top.pc);
    if (escape === CATCH) {
      this.detour = (await top.caller())?.pc;
    } else if (escape !== undefined) {
      const targets = await longjmpTargets(top.machine.program.gdb, top.thread).catch(() => []);
      this.detour = targets.find((target) => top.machine.program.modules.containing(target));
    }
    return undefined;
  }
}

function escapesOf(module: Module): { name: string; address: number }[] {
  return memo(escapesByModule, module, () =>
    ESCAPES.flatMap((name) => {
      const address = module.symbolNamed(name)?.address;
      return address ? [{ name, address }] : [];
    }),
  );
}
