// The executable and the libraries of the process, and where they are loaded.
import { EventEmitter } from 'node:events';
import { basename } from 'node:path';
import type { FileAddress } from '../../../analysis/dwarf/model';
import type { LoadedModule } from '../../../analysis/machine';
import { readMemory } from '../../gdb/frames';
import type { Gdb } from '../../gdb/gdb';
import { currentProcess, sharedLibraries, type LibraryDescription, type ProcessDescription } from '../../gdb/target';
import type { ModuleFile, ModuleFiles } from './module-files';

export interface ProgramModule {
  readonly id: number;
  /** As gdb names it. */
  readonly path: string;
  readonly isExecutable: boolean;
  /** Part of the C or C++ run time, whose large debug information is read only when nothing else will do. */
  readonly isRuntime: boolean;
  readonly start: bigint;
  readonly end: bigint;
  /** Undefined when Candor cannot read the file. */
  readonly loaded: LoadedModule | undefined;
  /** The file is not the one that the process loaded, so its addresses and variables would be wrong. */
  readonly isOtherBuild?: boolean;
}

export interface CodeAddress {
  readonly loaded: LoadedModule;
  readonly address: FileAddress;
}

const RUNTIME =
  /^(ld-linux|ld-musl|lib(c|m|mvec|dl|rt|pthread|resolv|nss_\w+|gcc_s|stdc\+\+|c\+\+|c\+\+abi|[a-z]{1,3}san))[.-]/;

export function runtimeAddress({ bias }: LoadedModule, address: FileAddress): bigint {
  return bias + BigInt(address);
}

export class Modules extends EventEmitter<{ load: [ProgramModule]; unload: [ProgramModule] }> {
  /** gdb has reported a change that `refresh` has not yet read. */
  isStale = true;
  process: ProcessDescription | undefined;
  private readonly byKey = new Map<string, ProgramModule>();
  private lastId = 0;

  constructor(
    private readonly gdb: Gdb,
    private readonly files: ModuleFiles,
  ) {
    super();
    gdb.on('notify', ({ name }) => {
      if (name.startsWith('library-')) this.isStale = true;
    });
  }

  get all(): ProgramModule[] {
    return [...this.byKey.values()];
  }

  containing(address: bigint): ProgramModule | undefined {
    for (const module of this.byKey.values()) if (address >= module.start && address < module.end) return module;
    return undefined;
  }

  codeAt(address: bigint): CodeAddress | undefined {
    const loaded = this.containing(address)?.loaded;
    return loaded && { loaded, address: Number(address - loaded.bias) };
  }

  /** After an exec nothing of the old image is left, even where the new one has the same file at the same address. */
  forgetAll(): void {
    this.keepOnly(new Set());
  }

  /** Reads the executable again too, since the process is new or has changed. */
  async enterProcess(): Promise<ProcessDescription | undefined> {
    this.process = await currentProcess(this.gdb);
    this.isStale = true;
    return this.process;
  }

  /** Returns whether anything changed. */
  async refresh(): Promise<boolean> {
    this.isStale = false;
    const { program, text } = this.process ?? {};
    const executable = program && text ? { path: program, text } : undefined;
    const descriptions = [...(executable ? [executable] : []), ...(await sharedLibraries(this.gdb))];
    let hasChanged = this.keepOnly(new Set(descriptions.map(keyOf)));
    for (const description of descriptions) {
      if (this.byKey.has(keyOf(description))) continue;
      const module = await this.open(description, description === executable);
      this.byKey.set(keyOf(description), module);
      this.emit('load', module);
      hasChanged = true;
    }
    return hasChanged;
  }

  private keepOnly(keys: ReadonlySet<string>): boolean {
    const gone = [...this.byKey].filter(([key]) => !keys.has(key));
    for (const [key, module] of gone) {
      this.byKey.delete(key);
      this.emit('unload', module);
    }
    return gone.length > 0;
  }

  private async open({ path, text }: LibraryDescription, isExecutable: boolean): Promise<ProgramModule> {
    const isRuntime = !isExecutable && RUNTIME.test(basename(path));
    const identity = { id: ++this.lastId, path, isExecutable, isRuntime };
    const unread = { ...identity, start: BigInt(text.from), end: BigInt(text.to), loaded: undefined };
    const file = await this.files.open(this.gdb, path, this.process, !isRuntime);
    if (!file) return unread;
    const loaded = { module: file.module, bias: BigInt(text.from) - BigInt(file.textAddress) };
    const wasJustOpened = this.process?.connection === 'native' && !this.process.wasAttached;
    if (!wasJustOpened && !(await this.isLoaded(file, loaded))) return { ...unread, isOtherBuild: true };
    return { ...identity, start: runtimeAddress(loaded, file.start), end: runtimeAddress(loaded, file.end), loaded };
  }

  private async isLoaded({ isPositionIndependent, buildNote }: ModuleFile, loaded: LoadedModule): Promise<boolean> {
    // gdb leaves a program unrelocated when its headers differ from those in memory.
    if (isPositionIndependent && loaded.bias === 0n) return false;
    if (!buildNote) return true;
    const inMemory = await readMemory(this.gdb, runtimeAddress(loaded, buildNote.address), buildNote.bytes.length);
    return inMemory === undefined || buildNote.bytes.equals(inMemory);
  }
}

function keyOf({ path, text }: LibraryDescription): string {
  return `${text.from} ${path}`;
}
