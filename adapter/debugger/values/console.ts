// `-exec COMMAND` in the Debug Console: plain gdb, without verdicts.
import type { Gdb } from '../../gdb/gdb';
import { UserError } from '../errors';
import { noteChange } from './assign';
import { FrameValues } from './frame-values';

/** Each pattern takes gdb's usual abbreviations. */
const REFUSED: readonly (readonly [RegExp, string])[] = [
  [
    /^(-exec-(?!arguments)|(r|ru|run|start|starti|c|cont(i|in|inu|inue)?|fg|n|next|ni|nexti|s|step|si|stepi|fin(i|is|ish)?|u|unt(i|il)?|adv(a|an|anc|ance)?|j|jump|ret(u|ur|urn)?|sig(n|na|nal)?|interrupt)(\s|&|$))/,
    "would move the program without Candor. Use the editor's Continue and Step commands",
  ],
  [
    /^(-gdb-exit|-target-(attach|detach|disconnect)|q|qui|quit|exit|k|kill|attach|det(a|ac|ach)?|disconnect)(\s|$)/,
    "would end or replace the program under Candor. Use the editor's Stop or Disconnect",
  ],
  [
    /^(pi|python-interactive|gr|guile-repl|shell|!|edit)\s*$|^(-interpreter-exec|interpreter-exec|explore|tui|layout|new-ui)\b/,
    'needs a terminal of its own',
  ],
];

/** `frame` is undefined while the program runs. */
export async function runGdbCommand(gdb: Gdb, frame: FrameValues | undefined, text: string): Promise<string> {
  const command = text.trim();
  if (/[\n\r\0]/.test(command)) throw new UserError('A gdb command must be a single line. Remove the line break.');
  const refusal = REFUSED.find(([pattern]) => pattern.test(command));
  if (refusal) throw new UserError(`"${command}" ${refusal[1]}.`);
  let hasChanged = false;
  try {
    if (command.startsWith('-')) {
      hasChanged = /^-(data-write|var-assign)/.test(command);
      return JSON.stringify(await gdb.miVerbatim(command));
    }
    const where = frame && { thread: frame.frame.thread, level: frame.frame.level };
    const result = await gdb.python<{ output: string; hasChanged: boolean }>('run_user_command', { command }, where);
    hasChanged = result.hasChanged;
    return result.output;
  } finally {
    if (frame && hasChanged) noteChange(frame.stop);
    else if (frame) FrameValues.forget(frame.stop);
  }
}
