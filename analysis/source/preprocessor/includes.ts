import { readdirSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Unit } from '../../dwarf/model';
import { isSystemPath, type SourceFiles } from '../text/files';
import type { SourceText } from '../text/source-text';
import { optionValues, type BuildFlags } from './build-flags';
import { compilerVersion } from './predefined';

/** Finds the file that an `#include` names. Without -I flags, the unit's own files show where to look. */
export class IncludePath {
  private readonly folders: readonly string[];
  private readonly guessed: readonly string[];
  private readonly found = new Map<string, SourceText | undefined>();

  constructor(
    private readonly unit: Unit,
    flags: BuildFlags,
    private readonly files: SourceFiles,
  ) {
    const given = ['-iquote', '-I', '-isystem'].flatMap((option) => optionValues(flags.words, option));
    this.folders = [...given.map((folder) => resolve(flags.directory, folder)), ...systemFolders(unit)];
    const own = [unit.path, ...unit.files.map((file) => file.path)].filter((path) => !isSystemPath(path)).map(dirname);
    const near = [...own, unit.directory].flatMap((folder) => [folder, dirname(folder)]);
    this.guessed = flags.isComplete ? [] : [...new Set(near.flatMap((folder) => [folder, join(folder, 'include')]))];
  }

  /** `operand` has its quotes or angle brackets. */
  find(operand: string, from: SourceText, isNext = false): SourceText | undefined {
    const name = Buffer.from(operand.slice(1, -1), 'latin1').toString();
    if (isNext) {
      const own = this.folders.findIndex((folder) => join(folder, name) === from.path);
      return this.search(name, this.folders.slice(own + 1), from);
    }
    const beside = operand.startsWith('"') ? this.files.read(resolve(dirname(from.path), name)) : undefined;
    if (beside) return beside;
    if (!this.found.has(name)) this.found.set(name, this.search(name, this.folders) ?? this.guess(name));
    return this.found.get(name);
  }

  private search(name: string, folders: readonly string[], except?: SourceText): SourceText | undefined {
    for (const folder of folders) {
      const text = this.files.read(resolve(folder, name));
      if (text && text !== except) return text;
    }
    return undefined;
  }

  /** Only an answer without a rival is taken. */
  private guess(name: string): SourceText | undefined {
    const listed = this.unit.files.map((file) => file.path).filter((path) => path.endsWith(`/${name}`));
    const paths = listed.length > 0 ? listed : this.guessed.map((folder) => resolve(folder, name));
    const texts = new Set(paths.flatMap((path) => this.files.read(path) ?? []));
    return texts.size === 1 ? [...texts][0] : undefined;
  }
}

function systemFolders(unit: Unit): string[] {
  const [major = ''] = compilerVersion(unit);
  const folders: string[] = [];
  if (unit.language === 'c++') {
    const used = unit.files.map((file) => /^.*\/include\/c\+\+\/[^/]+/.exec(file.path)?.[0]).find(Boolean);
    const library = used ?? join('/usr/include/c++', unit.compiler === 'gcc' ? major : newestIn('/usr/include/c++'));
    folders.push(library, library.replace('/c++/', '/x86_64-linux-gnu/c++/'));
    folders.push(...['x86_64-redhat-linux', 'x86_64-pc-linux-gnu', 'backward'].map((name) => join(library, name)));
  }
  const builtIn =
    unit.compiler === 'clang'
      ? [`llvm-${major}/lib/clang/${major}`, `clang/${major}`]
      : ['linux-gnu', 'redhat-linux', 'pc-linux-gnu'].map((system) => `gcc/x86_64-${system}/${major}`);
  folders.push(...builtIn.map((folder) => `/usr/lib/${folder}/include`));
  return [...folders, '/usr/local/include', '/usr/include/x86_64-linux-gnu', '/usr/include'];
}

function newestIn(folder: string): string {
  try {
    return readdirSync(folder).sort((a, b) => (parseInt(b) || 0) - (parseInt(a) || 0))[0] ?? '';
  } catch {
    return '';
  }
}
