import { createHash } from 'node:crypto';
import { readFileSync, statSync, type Stats } from 'node:fs';
import type { Module, SourceFile } from '../../dwarf/model';
import { memo } from '../../memo';
import { MAX_FILE_BYTES } from '../limits';
import { SourceText } from './source-text';

export interface SourceOptions {
  /** Where a source file that the build knew by this path is now. */
  readonly locateSource: (buildPath: string) => string;
  readonly notify: (message: string) => void;
}

interface LoadedFile {
  readonly text: SourceText;
  readonly bytes: Buffer;
  readonly modified: number;
  md5?: string;
}

const CONSEQUENCE = 'so values in its optimized code cannot be checked against the source';

export function isSystemPath(path: string): boolean {
  return /^\/(usr\/(local\/)?(include|lib|lib64)|lib|lib64)\//.test(path);
}

export function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** Reads each source file once, and tells whether it is still what was compiled. */
export class SourceFiles {
  private readonly loaded = new Map<string, LoadedFile | 'missing' | 'too large'>();
  private readonly built = new WeakMap<Module, number>();
  private readonly told = new Set<string>();

  constructor(private readonly options: SourceOptions) {}

  read(buildPath: string): SourceText | undefined {
    const file = this.load(buildPath);
    return typeof file === 'string' ? undefined : file.text;
  }

  /** The text that the module was built from, or else one notice. */
  readVerified(file: SourceFile, module: Module): SourceText | undefined {
    const loaded = this.load(file.path);
    if (loaded === 'too large') {
      this.tellOnce(`${file.path} is larger than ${MAX_FILE_BYTES >> 20} MB, ${CONSEQUENCE}.`);
    } else if (loaded === 'missing') {
      const subject = isSystemPath(module.path) ? `The source of ${module.path}` : file.path;
      // Names such as <built-in> stand for no file.
      if (!file.path.endsWith('>'))
        this.tellOnce(`${subject} was not found, ${CONSEQUENCE}. If it moved, map its path.`);
    } else if (this.hasChanged(file, module)) {
      this.tellOnce(`${file.path} has changed since the build, ${CONSEQUENCE}. Rebuild the program.`);
    } else {
      return loaded.text;
    }
    return undefined;
  }

  hasChanged(file: SourceFile, module: Module): boolean {
    const loaded = this.load(file.path);
    if (typeof loaded === 'string') return false;
    if (file.md5 === undefined)
      return loaded.modified > memo(this.built, module, () => statOf(module.path)?.mtimeMs ?? Infinity);
    loaded.md5 ??= createHash('md5').update(loaded.bytes).digest('hex');
    return loaded.md5 !== file.md5.toLowerCase();
  }

  tellOnce(message: string): void {
    if (this.told.has(message)) return;
    this.told.add(message);
    this.options.notify(message);
  }

  private load(buildPath: string): LoadedFile | 'missing' | 'too large' {
    let file = this.loaded.get(buildPath);
    if (!file) this.loaded.set(buildPath, (file = loadFile(buildPath, this.options.locateSource(buildPath))));
    return file;
  }
}

function loadFile(buildPath: string, path: string): LoadedFile | 'missing' | 'too large' {
  const stats = statOf(path);
  if (!stats?.isFile()) return 'missing';
  if (stats.size > MAX_FILE_BYTES) return 'too large';
  try {
    const bytes = readFileSync(path);
    return { text: new SourceText(buildPath, bytes), bytes, modified: stats.mtimeMs };
  } catch {
    return 'missing';
  }
}
