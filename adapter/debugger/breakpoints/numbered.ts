// Data and exception breakpoints, which gdb keeps under numbers of its own.
import { deleteBreakpoint, hardwareWatchpointsFire, insertCatchpoint, insertWatchpoint } from '../../gdb/breakpoints';
import { GdbCommandError } from '../../gdb/errors';
import type { Gdb } from '../../gdb/gdb';
import type { Breakpoint, BreakpointRequest, BreakpointStatus } from './breakpoint';

type DataRequest = Extract<BreakpointRequest, { kind: 'data' }>;

const DEBUG_REGISTERS = 4;
const SOFTWARE_NOTICE =
  'Hardware watchpoints do not fire on this machine. Data breakpoints step the program instead, which is far slower.';

export class NumberedBreakpoints {
  private readonly installed = new Map<Breakpoint, { numbers: number[]; registers: number }>();
  private hasHardware: boolean | undefined;

  constructor(
    private readonly gdb: Gdb,
    private readonly notify: (message: string) => void,
  ) {}

  withNumber(number: number): Breakpoint | undefined {
    return [...this.installed].find(([, { numbers }]) => numbers.includes(number))?.[0];
  }

  /** Returns the status of those that are new. */
  async sync(wanted: readonly Breakpoint[]): Promise<Map<Breakpoint, BreakpointStatus>> {
    for (const breakpoint of this.installed.keys()) {
      if (wanted.includes(breakpoint)) continue;
      await this.disarm(breakpoint);
      this.installed.delete(breakpoint);
    }
    const statuses = new Map<Breakpoint, BreakpointStatus>();
    for (const breakpoint of wanted) {
      if (this.installed.has(breakpoint)) continue;
      try {
        statuses.set(breakpoint, await this.install(breakpoint));
      } catch (error) {
        if (!(error instanceof GdbCommandError)) throw error;
        statuses.set(breakpoint, { isVerified: false, message: error.message });
      }
    }
    return statuses;
  }

  /** It stays known, so that it is not installed again. */
  async disarm(breakpoint: Breakpoint): Promise<void> {
    const numbers = this.installed.get(breakpoint)?.numbers ?? [];
    this.installed.set(breakpoint, { numbers: [], registers: 0 });
    // The user may have deleted it with a gdb command.
    for (const number of numbers) await deleteBreakpoint(this.gdb, number).catch(() => undefined);
  }

  private async install(breakpoint: Breakpoint): Promise<BreakpointStatus> {
    const { request } = breakpoint;
    if (request.kind === 'data') return this.watch(breakpoint, request);
    if (request.kind !== 'exception') return { isVerified: false };
    const numbers = [];
    for (const event of request.event === 'throw' ? (['throw', 'rethrow'] as const) : (['catch'] as const)) {
      numbers.push(await insertCatchpoint(this.gdb, event, request.types));
    }
    this.installed.set(breakpoint, { numbers, registers: 0 });
    return { isVerified: true };
  }

  private async watch(breakpoint: Breakpoint, { memory, access }: DataRequest): Promise<BreakpointStatus> {
    if (this.hasHardware === undefined) {
      this.hasHardware = await hardwareWatchpointsFire(this.gdb);
      if (!this.hasHardware) {
        await this.gdb.mi('-gdb-set', 'can-use-hw-watchpoints', 0);
        this.notify(SOFTWARE_NOTICE);
      }
    }
    if (!this.hasHardware && access !== 'write') {
      return {
        isVerified: false,
        message: 'Only hardware can see reads, and it does not on this machine. Break on writes.',
      };
    }
    // gdb accepts more than the processor has room for, and then refuses to run.
    const registers = this.hasHardware ? registersFor(memory.address, memory.size) : 0;
    const used = [...this.installed.values()].reduce((sum, entry) => sum + entry.registers, 0);
    if (used + registers > DEBUG_REGISTERS) {
      return { isVerified: false, message: 'The processor watches four words at most. Watch less memory.' };
    }
    const number = await insertWatchpoint(this.gdb, memory.address, memory.size, access);
    this.installed.set(breakpoint, { numbers: [number], registers });
    return { isVerified: true, message: this.hasHardware ? undefined : SOFTWARE_NOTICE };
  }
}

/** Each debug register covers 1, 2, 4 or 8 bytes, aligned to their size. */
function registersFor(address: bigint, size: number): number {
  let count = 0;
  for (let done = 0; done < size && count <= DEBUG_REGISTERS; count++) {
    const offset = Number(address % 8n) + done;
    done += [8, 4, 2].find((width) => offset % width === 0 && done + width <= size) ?? 1;
  }
  return count;
}
