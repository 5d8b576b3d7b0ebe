// Text for the /bin/sh through which gdb starts the program.
import { quoteForShell } from '../../gdb/process';
import { UserError } from '../errors';

const REDIRECTIONS_TO_FILE = new Set(['<', '>', '>>', '2>']);

/** One word, on one line. A shell's IFS starts as space, tab and newline, so its last character spells a newline. */
export function shellWord(text: string): string {
  return quoteForShell(text).replaceAll('\n', `'"\${IFS#??}"'`).replaceAll('\r', `'"$(printf '\\r')"'`);
}

export function shellArguments(args: string | readonly string[]): string {
  if (typeof args === 'string') {
    if (/[\n\r]/.test(args)) throw new UserError('"args" as a string must be one line. Give an array instead.');
    return args;
  }
  const words: string[] = [];
  let needsFile = false;
  for (const argument of args) {
    words.push(
      !needsFile && (REDIRECTIONS_TO_FILE.has(argument) || argument === '2>&1') ? argument : shellWord(argument),
    );
    needsFile = !needsFile && REDIRECTIONS_TO_FILE.has(argument);
  }
  if (needsFile) throw new UserError(`"args" ends with "${args.at(-1)}". Add the name of the file after it.`);
  return words.join(' ');
}

/** Splits at spaces outside quotes, and expands nothing. */
export function splitWords(text: string): string[] {
  const words = text.match(/(?:"(?:\\.|[^"\\])*"|'[^']*'|\\.|\S)+/gs) ?? [];
  return words.map((word) =>
    word.replace(
      /"((?:\\.|[^"\\])*)"|'([^']*)'|\\(.)/gs,
      (_, double?: string, single?: string, escaped?: string) =>
        double?.replace(/\\(["\\])/g, '$1') ?? single ?? escaped ?? '',
    ),
  );
}
