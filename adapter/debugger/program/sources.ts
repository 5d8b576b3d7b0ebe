// Paths as the build knew them, and as the editor knows them.
import { isUtf8 } from 'node:buffer';
import { existsSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, normalize, resolve } from 'node:path';
import type { FileMatcher } from '../../../analysis/analyzer-interface';
import { memo } from '../../../analysis/memo';
import type { LaunchConfig, SourceMapping } from '../launch/config';

const MAX_COLUMN_FILE_BYTES = 16 << 20;

export class Sources {
  private readonly mappings: SourceMapping[];
  /** Where relative build paths are looked for. */
  private readonly roots: string[];
  /** From a real path to the editor's spelling of it, for files and for folders. */
  private readonly spellings = new Map<string, string>();
  private readonly located = new Map<string, string>();
  private readonly realPaths = new Map<string, string | undefined>();
  private readonly wideLines = new Map<string, string[] | undefined>();

  constructor({ sourceMappings, cwd, program }: Pick<LaunchConfig, 'sourceMappings' | 'cwd' | 'program'>) {
    this.mappings = [...sourceMappings].sort((left, right) => right.buildPath.length - left.buildPath.length);
    this.roots = [
      ...new Set([cwd, program && dirname(program)].flatMap((folder) => (folder ? ancestors(folder) : []))),
    ];
    if (cwd) this.learnSpelling(cwd);
  }

  get hasMappings(): boolean {
    return this.mappings.length > 0;
  }

  /** Where the file is now. */
  find(buildPath: string): string {
    return this.map(buildPath, this.mappings);
  }

  /** The same, spelled as the editor does. */
  locate(buildPath: string): string {
    return memo(this.located, buildPath, () => {
      const mapped = this.find(buildPath);
      const real = this.realPath(mapped);
      const known = real && ancestors(real).find((path) => this.spellings.has(path));
      return known ? join(this.spellings.get(known) ?? known, real.slice(known.length)) : mapped;
    });
  }

  exists(buildPath: string): boolean {
    return this.realPath(this.locate(buildPath)) !== undefined;
  }

  /** Also notes that the editor has the file under this name. */
  matcher(editorPath: string): FileMatcher {
    this.learnSpelling(dirname(editorPath));
    this.learnSpelling(editorPath);
    const real = this.realPath(editorPath) ?? normalize(editorPath);
    const names = new Set([basename(editorPath), basename(real)]);
    return (buildPath) => {
      if (!names.has(basename(buildPath))) return false;
      const mapped = this.map(
        buildPath,
        this.mappings.filter(({ useForBreakpoints }) => useForBreakpoints),
      );
      return (this.realPath(mapped) ?? mapped) === real;
    };
  }

  /**
   * For a program that was built elsewhere: takes the editor's file for the one missing build file whose path ends
   * most like it, and their folders for each other. Returns the new mapping.
   */
  guessMapping(editorPath: string, buildPaths: ReadonlySet<string>): SourceMapping | undefined {
    if (this.realPath(editorPath) === undefined) return undefined;
    const [best, second] = [...buildPaths]
      .filter((path) => !this.exists(path) || this.locate(path) === editorPath)
      .map((path) => ({ path, shared: sharedEnding(path, editorPath) }))
      .sort((left, right) => right.shared.length - left.shared.length);
    if (!best || best.shared === '' || best.shared === second?.shared) return undefined;
    const mapping = {
      buildPath: best.path.slice(0, -best.shared.length),
      editorPath: editorPath.slice(0, -best.shared.length),
      useForBreakpoints: true,
    };
    this.mappings.push(mapping);
    this.located.clear();
    return mapping;
  }

  /** Compilers count columns in bytes, editors in UTF-16 units. Both count from 1. */
  editorColumn(editorPath: string, line: number, byteColumn: number): number {
    const text = this.linesIfWide(editorPath)?.[line - 1];
    return text === undefined ? byteColumn : Buffer.from(text).toString('utf8', 0, byteColumn - 1).length + 1;
  }

  byteColumn(editorPath: string, line: number, editorColumn: number): number {
    const text = this.linesIfWide(editorPath)?.[line - 1];
    return text === undefined ? editorColumn : Buffer.byteLength(text.slice(0, editorColumn - 1)) + 1;
  }

  private linesIfWide(path: string): string[] | undefined {
    return memo(this.wideLines, path, () => {
      try {
        const stats = statSync(path);
        const bytes = stats.isFile() && stats.size <= MAX_COLUMN_FILE_BYTES ? readFileSync(path) : undefined;
        const text = bytes && isUtf8(bytes) ? bytes.toString() : undefined;
        return text?.length === bytes?.length ? undefined : text?.split('\n');
      } catch {
        return undefined;
      }
    });
  }

  private map(buildPath: string, mappings: readonly SourceMapping[]): string {
    const path = normalize(buildPath);
    if (mappings.length === 0 && isAbsolute(path)) return path;
    const candidates = mappings.flatMap(({ buildPath: from, editorPath }) => {
      const rest = relativeTo(normalize(from).replace(/\/$/, ''), path);
      return rest === undefined ? [] : [join(editorPath, rest)];
    });
    candidates.push(...(isAbsolute(path) ? [path] : this.roots.map((root) => resolve(root, path))));
    return (
      candidates.find((candidate) => existsSync(candidate)) ?? (isAbsolute(path) ? candidates[0] : undefined) ?? path
    );
  }

  private learnSpelling(editorPath: string): void {
    for (const path of ancestors(editorPath)) {
      const real = this.realPath(path);
      if (real === undefined || this.spellings.has(real)) continue;
      this.spellings.set(real, path);
      this.located.clear();
    }
  }

  private realPath(path: string): string | undefined {
    return memo(this.realPaths, path, () =>
      isAbsolute(path) && existsSync(path) ? realpathSync.native(path) : undefined,
    );
  }
}

/** The path and the folders above it, but not the root. */
function ancestors(path: string): string[] {
  return dirname(path) === path ? [] : [path, ...ancestors(dirname(path))];
}

function relativeTo(folder: string, path: string): string | undefined {
  if (folder === '.') return isAbsolute(path) ? undefined : path;
  return path === folder || path.startsWith(`${folder}/`) ? path.slice(folder.length) : undefined;
}

/** The longest run of whole names with which both paths end. */
function sharedEnding(left: string, right: string): string {
  const names = left.split('/');
  const endings = names.map((_, index) => names.slice(index).join('/'));
  return endings.find((ending) => ending !== '' && right.endsWith(`/${ending}`)) ?? '';
}
