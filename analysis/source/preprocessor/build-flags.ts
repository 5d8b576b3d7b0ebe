import { readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Unit } from '../../dwarf/model';
import { statOf } from '../text/files';

export interface BuildFlags {
  readonly words: readonly string[];
  /** The whole command line is known, so a macro that is defined nowhere is undefined. */
  readonly isComplete: boolean;
  readonly directory: string;
}

interface CompileCommand {
  readonly directory: string;
  readonly file: string;
  readonly command?: string;
  readonly arguments?: string[];
}

/** Finds a unit's flags in a compilation database, or else in its producer string. */
export class BuildFlagFinder {
  private readonly databases = new Map<string, readonly CompileCommand[]>();

  constructor(private readonly locate: (buildPath: string) => string) {}

  flagsOf(unit: Unit): BuildFlags {
    const recorded = splitCommand(unit.producer).filter((word) => word.startsWith('-'));
    const built = statOf(unit.module.path)?.mtimeMs ?? 0;
    const near = [unit.directory, dirname(unit.path)].map(this.locate);
    for (const folder of new Set([...ancestors(dirname(unit.module.path)), ...near.flatMap(ancestors)])) {
      const path = join(folder, 'compile_commands.json');
      const modified = statOf(path)?.mtimeMs;
      // A database written after the build may describe other flags.
      if (modified === undefined || modified > built) continue;
      const commands = this.database(path)
        .filter((entry) => resolve(entry.directory, entry.file) === unit.path)
        .filter((entry) => resolve(entry.directory) === resolve(unit.directory))
        .map((entry) => entry.arguments?.map(String) ?? splitCommand(String(entry.command)));
      const [words] = commands;
      // A file that is compiled twice has two sets of flags, and nothing says which is this unit's.
      if (!words || new Set(commands.map((command) => optionValues(command, '-D').join())).size > 1) continue;
      const isComplete = !words.some((word) => /^(@|-Wp,|-imacros|-include-pch|-specs)/.test(word));
      return { words: [...recorded, ...words], isComplete, directory: unit.directory };
    }
    return { words: splitCommand(unit.producer), isComplete: false, directory: unit.directory };
  }

  private database(path: string): readonly CompileCommand[] {
    let entries = this.databases.get(path);
    if (!entries) this.databases.set(path, (entries = readDatabase(path)));
    return entries;
  }
}

/** The values of an option, whether joined to it or in the next word. */
export function optionValues(words: readonly string[], option: string): string[] {
  return words.flatMap((word, index) =>
    word.startsWith(option) ? [word.slice(option.length) || (words[index + 1] ?? '')] : [],
  );
}

function readDatabase(path: string): CompileCommand[] {
  try {
    const entries = JSON.parse(readFileSync(path, 'utf8').replace(/^\ufeff/, '')) as Partial<CompileCommand>[];
    return entries.filter(
      (entry): entry is CompileCommand => typeof entry.directory === 'string' && typeof entry.file === 'string',
    );
  } catch {
    return [];
  }
}

function ancestors(folder: string): string[] {
  return dirname(folder) === folder ? [] : [folder, ...ancestors(dirname(folder))];
}

function splitCommand(command: string): string[] {
  const words = command.match(/(?:[^\s"'\\]|\\.|"(?:[^"\\]|\\.)*"|'[^']*')+/g) ?? [];
  return words.map((word) =>
    word.replace(
      /\\(.)|"((?:[^"\\]|\\.)*)"|'([^']*)'/g,
      (_, escaped?: string, double?: string, single?: string) =>
        escaped ?? single ?? double?.replace(/\\(["\\$`])/g, '$1') ?? '',
    ),
  );
}
