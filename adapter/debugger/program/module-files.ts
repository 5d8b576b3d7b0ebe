// Opens the files of modules, here or through gdb when they are on another machine.
import { mkdtempSync, realpathSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import type { FileAddress, Module } from '../../../analysis/dwarf/model';
import { openModule } from '../../../analysis/dwarf/module';
import { memo } from '../../../analysis/memo';
import type { Gdb } from '../../gdb/gdb';
import { buildIdOf, copyFromGdbMachine, copyFromServer, type ProcessDescription } from '../../gdb/target';
import { messageOf } from '../errors';

export interface ModuleFile {
  readonly module: Module;
  readonly buildId: string | undefined;
  readonly buildNote: { readonly address: FileAddress; readonly bytes: Buffer } | undefined;
  readonly isPositionIndependent: boolean;
  /** gdb reports where `.text` is loaded, which gives the bias. */
  readonly textAddress: FileAddress;
  readonly start: FileAddress;
  readonly end: FileAddress;
}

const SERVER_PREFIX = 'target:';

export class ModuleFiles {
  private readonly opened = new Map<string, ModuleFile | undefined>();
  private copies: string | undefined;

  constructor(
    private readonly isGdbElsewhere: boolean,
    private readonly notify: (message: string) => void,
  ) {}

  /** A library that is loaded again is the same `Module`, unless its file has changed. */
  openLocal(path: string): ModuleFile | undefined {
    try {
      const { dev, ino, mtimeMs } = statSync(path);
      return memo(this.opened, `${dev} ${ino} ${mtimeMs}`, () =>
        readModuleFile(path.startsWith('/proc/') ? path : realpathSync.native(path), this.notify),
      );
    } catch {
      return undefined;
    }
  }

  /** A file elsewhere is copied here if `isWorthCopying`, unless this machine has the same build of it. */
  async open(
    gdb: Gdb,
    path: string,
    process: ProcessDescription | undefined,
    isWorthCopying: boolean,
  ): Promise<ModuleFile | undefined> {
    const isOnServer = path.startsWith(SERVER_PREFIX);
    if (!isOnServer && !this.isGdbElsewhere) return this.openLocal(path);
    const farPath = isOnServer ? path.slice(SERVER_PREFIX.length) : path;
    // gdb also uses the prefix for a process of this machine that is in a container.
    if (process?.connection === 'native' && !this.isGdbElsewhere)
      return this.openLocal(`/proc/${process.pid}/root${farPath}`);
    const local = this.openLocal(farPath);
    if (local?.buildId !== undefined && local.buildId === (await buildIdOf(gdb, path))) return local;
    if (!isWorthCopying || (isOnServer && this.isGdbElsewhere)) return undefined;
    this.copies ??= mkdtempSync(join(tmpdir(), 'candor-'));
    const copy = join(mkdtempSync(join(this.copies, 'module-')), basename(farPath));
    try {
      await (isOnServer ? copyFromServer : copyFromGdbMachine)(gdb, farPath, copy);
    } catch (error) {
      this.notify(`Candor cannot fetch "${farPath}", so its values are gdb's, unchecked: ${messageOf(error)}`);
      return undefined;
    }
    return this.openLocal(copy);
  }

  removeCopies(): void {
    if (this.copies) rmSync(this.copies, { recursive: true, force: true });
  }
}

function readModuleFile(path: string, notify: (message: string) => void): ModuleFile | undefined {
  const module = openModule(path, {
    onProblem: (problem) => notify(`Candor leaves out some debug information of "${basename(path)}": ${problem}.`),
  });
  const { segments, sections, buildId, isPositionIndependent } = module.elf;
  const text = sections.find(({ name }) => name === '.text');
  if (!text || segments.length === 0) return undefined;
  const start = Math.min(...segments.map(({ address }) => address));
  const end = Math.max(...segments.map(({ address, memorySize }) => address + memorySize));
  const note = buildId === undefined ? undefined : module.elf.section('.note.gnu.build-id');
  const buildNote = note && { address: note.address, bytes: module.elf.contents(note) };
  return { module, buildId, buildNote, isPositionIndependent, textAddress: text.address, start, end };
}
