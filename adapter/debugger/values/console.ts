// `-exec COMMAND` in the Debug Console: plain gdb, without verdicts.
import type { Gdb } from '../../gdb/gdb';
import { UserError } from '../errors';
import { FrameValues } from './frame-values';

/** Each pattern takes gdb's usual abbreviations. */
const REFUSED: readonly (readonly [RegExp, string])[] = [
  [
    /^(-exec-(run|jump|return)|r|ru|run|start|starti|j|jump|ret(u|ur|urn)?)(\s|&|$)/,
    "would leave the program where its code could not have taken it. Use the editor's Restart",
  ],
  [
    /^(-gdb-exit|-target-(attach|detach|disconnect)|q|qui|quit|exit|k|kill|attach|det(a|ac|ach)?|disconnect)(\s|$)/,
    "would end or replace the program under Candor. Use the editor's Stop or Disconnect",
  ],
  [
    /^(pi|python-interactive|gr|guile-repl|shell|!|edit)\s*$|^(-interpreter-exec|interpreter-exec|while|compile|explore|tui|layout|new-ui)\b/,
    'needs a terminal of its own',
  ],
];

const MOTION =
  /^(c|cont(i|in|inu|inue)?|fg|n|next|ni|nexti|s|step|si|stepi|fin(i|is|ish)?|u|unt(i|il)?|adv(a|an|anc|ance)?|sig(n|na|nal)?)(\s|&|$)/;

/** `frame` is undefined while the program runs. */
export async function runGdbCommand(gdb: Gdb, frame: FrameValues | undefined, text: string): Promise<string> {
  const command = text.trim();
  if (/[\n\r\0]/.test(command)) throw new UserError('A gdb command must be a single line. Remove the line break.');
  const refusal = REFUSED.find(([pattern]) => pattern.test(command));
  if (refusal) throw new UserError(`"${command}" ${refusal[1]}.`);
  const where = frame && { thread: frame.frame.thread, level: frame.frame.level };
  await frame?.stop.handOver();
  try {
    if (command.startsWith('-')) return JSON.stringify(await gdb.miVerbatim(command));
    // In the background, so that gdb still answers while the program runs.
    if (MOTION.test(command)) return await gdb.console(command.replace(/&?$/, '&'), where);
    return await gdb.python<string>('run_user_command', { command }, where);
  } finally {
    if (frame) FrameValues.forget(frame.stop);
  }
}
