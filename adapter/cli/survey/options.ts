// What `coverage` and `repair` share: options for finding sources and debug files, and a line of progress.
import { basename, resolve } from 'node:path';
import { type DwarfModule, openModule } from '../../../analysis/dwarf/module';
import type { SurveyOptions } from '../../../analysis/repair/survey';
import { UserError } from '../../debugger/errors';
import { Sources } from '../../debugger/program/sources';
import { printable } from '../text';

export const SURVEY_OPTIONS = {
  'source-map': { type: 'string', multiple: true },
  'debug-directory': { type: 'string', multiple: true },
  progress: { type: 'boolean' },
  json: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
} as const;

export const SURVEY_HELP = `  --source-map OLD=NEW    Sources that were built under OLD are now under NEW; may be repeated
  --debug-directory DIR   Also look there for a separate debug file; may be repeated
  --progress              Print lines of progress even when standard error is not a terminal
  --json                  Print JSON`;

interface Values {
  readonly 'source-map'?: string[];
  readonly 'debug-directory'?: string[];
  readonly progress?: boolean;
}

const CLEAR_LINE = '\r\x1b[K';

function locatorOf(maps: readonly string[]): SurveyOptions['locateSource'] {
  const sourceMappings = maps.map((map) => {
    const [, buildPath, now] = /^([^=]+)=(.+)$/s.exec(map) ?? [];
    if (!buildPath || !now) throw new UserError('--source-map takes OLD=NEW, such as /build/app=./app.');
    return { buildPath, editorPath: resolve(now), useForBreakpoints: true };
  });
  const sources = new Sources({ sourceMappings, cwd: process.cwd(), program: undefined });
  return (buildPath) => sources.locate(buildPath);
}

/** Runs one pass over a binary. */
export async function surveying<Result>(
  path: string,
  values: Values,
  showsRepairs: boolean,
  work: (module: DwarfModule, options: SurveyOptions) => Promise<Result>,
): Promise<Result> {
  const { stderr } = process;
  const locateSource = locatorOf(values['source-map'] ?? []);
  const module = openModule(path, { debugDirectories: values['debug-directory'], showsRepairs });
  let shown = -1;
  const onProgress = (done: number, unit: string): void => {
    const percent = Math.floor(done * 100);
    if (percent === shown) return;
    shown = percent;
    const line = printable(`${percent}% of ${basename(path)}: ${basename(unit)}`);
    if (stderr.isTTY) stderr.write(CLEAR_LINE + line.slice(0, (stderr.columns || 80) - 1));
    else if (values.progress) stderr.write(`${line}\n`);
  };
  try {
    return await work(module, { locateSource, onProgress });
  } finally {
    if (stderr.isTTY) stderr.write(CLEAR_LINE);
  }
}
