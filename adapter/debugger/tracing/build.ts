// One build of a program: its executable, and the user's own libraries that it starts with.
import { accessSync, constants, existsSync, readFileSync, realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import { type DwarfModule, openModule } from '../../../analysis/dwarf/module';
import { memo } from '../../../analysis/memo';
import { isSystemPath } from '../../../analysis/source/text/files';
import { signOfDifferentSource } from '../../../analysis/tracing/same-source';
import { UserError } from '../errors';

export interface MappedModule {
  readonly module: DwarfModule;
  readonly bias: number;
}

const PAGE = 4096;
const CLOCKS = /\0(clock|clock_gettime|gettimeofday|times?|getrusage|timespec_get|_ZNSt6chrono\w+3nowEv)\0/;
const CHANCES = /\0(getpid|getrandom|getentropy|arc4random\w*|_ZNSt13random_device\w+)\0/;

export class Build {
  readonly path: string;
  readonly executable: DwarfModule;
  private readonly modules = new Map<string, DwarfModule | undefined>();

  constructor(given: string) {
    if (!existsSync(given)) throw new UserError(`${given} does not exist. Build it, or correct the path.`);
    this.path = resolve(given);
    this.executable = openModule(this.path);
    if (!this.executable.elf.isExecutable)
      throw new UserError(`${given} is a library, an object file or a damaged program. Give a whole executable.`);
    try {
      accessSync(this.path, constants.X_OK);
    } catch {
      throw new UserError(`${given} is not executable. Run chmod +x on it.`);
    }
    if (!this.executable.hasDebugInfo || ![...this.executable.units()].some((unit) => unit.functions.length > 0))
      throw new UserError(`${given} has no debug information. Build it with -g, and do not strip it.`);
    this.modules.set(realpathSync(this.path), this.executable);
  }

  get isOptimized(): boolean {
    return [...this.executable.units()].some(({ functions }) => functions.some((debug) => debug.isOptimized));
  }

  get readsClock(): boolean {
    return this.imports(CLOCKS);
  }

  /** Its runs may differ by chance, even where a few of them agree. */
  get mayVary(): boolean {
    return this.readsClock || this.imports(CHANCES);
  }

  private imports(names: RegExp): boolean {
    return names.test(this.executable.elf.contentsOf('.dynstr').toString('latin1'));
  }

  /** The executable first, then the libraries outside the system's folders that have debug information. */
  mappedIn(pid: number): MappedModule[] {
    const rows = readFileSync(`/proc/${pid}/maps`, 'utf8').matchAll(/^(\w+)-\w+ \S+ 0+ \S+ \d+ +(\/.*)$/gm);
    const found = new Map<DwarfModule, number>();
    for (const [, start, path] of rows) {
      const module = memo(this.modules, path!, () => openLibrary(path!));
      const first = module?.elf.segments[0]?.address ?? 0;
      if (module && !found.has(module)) found.set(module, parseInt(start!, 16) - (first - (first % PAGE)));
    }
    if (!found.has(this.executable)) throw new UserError(`${this.path} was replaced while it was in use. Try again.`);
    const rank = ({ module }: MappedModule): string => (module === this.executable ? '' : module.path);
    return [...found].map(([module, bias]) => ({ module, bias })).sort((a, b) => (rank(a) < rank(b) ? -1 : 1));
  }
}

function openLibrary(path: string): DwarfModule | undefined {
  try {
    const module = isSystemPath(path) ? undefined : openModule(path);
    return module?.hasDebugInfo ? module : undefined;
  } catch {
    // Not every mapped file is a library.
    return undefined;
  }
}

export interface Builds {
  readonly reference: Build;
  readonly optimized: Build;
}

/** A remark for the user, if the two seem to have been named the wrong way round. */
export function notesOnOrder({ reference, optimized }: Builds): string[] {
  const isSwapped = !optimized.isOptimized && reference.isOptimized;
  return isSwapped
    ? ['The reference is optimized, and the other build is not. Were they named the wrong way round?']
    : [];
}

export function openBuilds(referencePath: string, optimizedPath: string): Builds {
  const [reference, optimized] = [new Build(referencePath), new Build(optimizedPath)];
  const sign = signOfDifferentSource(reference.executable, optimized.executable);
  if (sign) {
    throw new UserError(
      `${referencePath} and ${optimizedPath} were built from different source: ${sign}. Build both from the same files.`,
    );
  }
  return { reference, optimized };
}
