// Runs a program under gdb with probes that the test chooses, and no engine or analyzer.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Probes, type Resumption } from '../../adapter/debugger/probes/probes';
import { shortRun } from '../../adapter/debugger/probes/short-run';
import { Gdb } from '../../adapter/gdb/gdb';
import type { DebugFunction, Module } from '../../analysis/dwarf/model';
import { openModule } from '../../analysis/dwarf/module';
import type { LoadedModule, MachineFrame } from '../../analysis/machine';
import type { Probe, ProbeRead } from '../../analysis/recovery/captures';
import { machineFunctionOf } from '../../analysis/x86/machine-function';
import { scratchDirectory } from './programs';

export type Mode = 'auto' | 'trap';

export const register = (number: number): ProbeRead => ({ kind: 'register', register: number });
export const [RAX, RCX, RSI, RDI] = [0, 2, 4, 5].map(register);

const running = new Set<Probed>();
const failures: string[] = [];

export async function closeProbed(): Promise<void> {
  await Promise.all([...running].map(({ gdb }) => gdb.close()));
  running.clear();
  assert.deepEqual(failures.splice(0), []);
}

export class Probed {
  readonly probes: Probes;
  loaded: LoadedModule;
  /** Of the last stop. */
  thread = 1;
  private readonly outputFile = join(scratchDirectory(), 'output');

  private constructor(
    readonly gdb: Gdb,
    readonly module: Module,
    mode: Mode,
  ) {
    this.probes = new Probes(gdb, { mode, modules: () => [this.loaded] });
    running.add(this);
    // gdb only prints the exceptions of its event handlers.
    gdb.on('stream', ({ text }) => /Python Exception|Traceback/.test(text) && failures.push(text));
  }

  /** Stopped at the program's very first instruction. */
  static async launch(program: string, args: string, mode: Mode): Promise<Probed> {
    return Probed.begin(program, mode, ({ outputFile }) => `starti ${args} >${outputFile}`);
  }

  static async attach(program: string, pid: number): Promise<Probed> {
    return Probed.begin(program, 'auto', () => `attach ${pid}`);
  }

  private static async begin(program: string, mode: Mode, command: (probed: Probed) => string): Promise<Probed> {
    const gdb = await Gdb.start({ args: ['-nx', '-iex', 'set debug-file-directory /nonexistent', program] });
    const probed = new Probed(gdb, openModule(program), mode);
    const { module } = probed;
    await probed.untilStop(() => gdb.console(command(probed)));
    probed.loaded = { module, bias: (await probed.number('&main')) - BigInt(module.symbolNamed('main').address) };
    return probed;
  }

  get output(): string {
    return readFileSync(this.outputFile, 'latin1');
  }

  functionNamed(name: string): DebugFunction {
    return this.module.functionAt(this.module.symbolNamed(name).address);
  }

  instructionsOf(name: string) {
    return machineFunctionOf(this.functionNamed(name)).instructions;
  }

  probeAt(address: number, reads: ProbeRead[] = []): Probe {
    return { owner: this.module.functionAt(address), address, frameRule: this.module.frameRuleAt(address), reads };
  }

  entryProbe(name: string, ...reads: ProbeRead[]): Probe {
    return this.probeAt(this.functionNamed(name).entry, reads);
  }

  callProbe(name: string, nth: number, ...reads: ProbeRead[]): Probe {
    return this.probeAt(this.instructionsOf(name).filter(({ flow }) => flow === 'call')[nth].address, reads);
  }

  everyInstruction(name: string, ...reads: ProbeRead[]): Probe[] {
    const instructions = this.instructionsOf(name).filter(({ address }) => this.module.frameRuleAt(address));
    return instructions.map(({ address }) => this.probeAt(address, reads));
  }

  async breakAt(place: string | number): Promise<void> {
    await this.gdb.console(`break *${typeof place === 'string' ? place : BigInt(place) + this.loaded.bias}`);
  }

  async arm(motion: Resumption['motion'] = 'continue'): Promise<void> {
    await this.probes.arm({ thread: this.thread, motion, isNewRun: true });
  }

  /** Returns gdb's description of the stop. */
  async run(command = 'continue', motion: Resumption['motion'] = 'continue') {
    await this.arm(motion);
    return this.untilStop(() => this.gdb.console(command, { thread: this.thread }));
  }

  /** As a step does. The thread must be in the function that has `end`. */
  async runShortTo(end: number) {
    const { bias } = this.loaded;
    const way = shortRun(this.module.functionAt(end), Number((await this.number('$pc')) - bias), new Set([end]));
    await this.gdb.console(`tbreak *${BigInt(end) + bias}`);
    const within = new Set([...way].map((address) => address + Number(bias)));
    await this.probes.arm({ thread: this.thread, motion: 'continue', isNewRun: true, within });
    return this.untilStop(() => this.gdb.console('continue'));
  }

  async untilStop(start: () => Promise<unknown>) {
    const stopped = new Promise<Record<string, string>>((resolve) => {
      const listen = ({ name, fields }) => name === 'stopped' && (this.gdb.off('exec', listen), resolve(fields));
      this.gdb.on('exec', listen);
    });
    const [stop] = await Promise.all([stopped, start()]);
    this.thread = Number(stop['thread-id'] ?? 1);
    return stop;
  }

  async number(expression: string, level = 0, thread = this.thread): Promise<bigint> {
    const text = await this.gdb.console(`output/x (unsigned long) (${expression})`, { thread, level });
    return BigInt(text);
  }

  async functionNames(thread = this.thread): Promise<string[]> {
    const { stack } = await this.gdb.mi('-stack-list-frames', '--thread', thread);
    return JSON.stringify(stack).match(/(?<="func":")[^"]*/g);
  }

  async frame(level = 0, thread = this.thread): Promise<MachineFrame> {
    const description = await this.gdb.console('info frame', { thread, level });
    const [cfa, pc] = /frame at (0x\w+).*?rip = (0x\w+)/s.exec(description).slice(1).map(BigInt);
    const isCalling = level > 0 && (await this.functionNames(thread))[level - 1] !== '<signal handler called>';
    return { thread, pc, cfa, isCalling, machine: { moduleAt: () => this.loaded } } as unknown as MachineFrame;
  }

  /** The history of a probe in the frame at this level, with the first of its reads as a number. */
  async seen(probe: Probe, level = 0, thread = this.thread) {
    const history = await this.probes.history(await this.frame(level, thread), probe.address);
    if (history.state !== 'watched') return { state: history.state };
    const values = history.captures.map((capture) => {
      const bytes = probe.reads[0] && capture.read(probe.reads[0]);
      return bytes && Number(Buffer.from(bytes).readBigInt64LE());
    });
    return { ...history, values, times: history.captures.map(({ time }) => time) };
  }
}
