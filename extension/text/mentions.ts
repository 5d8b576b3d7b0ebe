// Decides on which line of the stopped function each variable's value is shown.
import { codeOnly } from './code';

/** The head of a block that holds functions rather than statements. */
const HOLDS_FUNCTIONS = /\b(namespace|class|struct|union)\b[^()]*$|\bextern\s*$/;
const NAME = /(?<![\p{L}\p{N}_$]|(?:\.|->|::)\s*)[\p{L}_$][\p{L}\p{N}_$]*/gu;

/** The offset at which the head of the function that is open at the end of `code` begins. */
function functionStart(code: string): number {
  const openBlocks: { start: number; head: string }[] = [];
  let start = 0;
  for (const { 0: mark, index } of code.matchAll(/[;{}]/g)) {
    if (mark === '{') openBlocks.push({ start, head: code.slice(start, index) });
    if (mark === '}') openBlocks.pop();
    start = index + 1;
  }
  start = openBlocks.find(({ head }) => !HOLDS_FUNCTIONS.test(head))?.start ?? start;
  return start + code.slice(start).search(/\S|$/);
}

/**
 * For each name that the function uses up to and on the stopped line, the last such line, from 0. Only the last is
 * given, because a variable's present value beside an earlier assignment would read as that assignment's result.
 */
export function lastMentions(text: string, stoppedLine: number): Map<string, number> {
  const lines = codeOnly(text).split('\n', stoppedLine + 1);
  const before = `${lines.slice(0, stoppedLine).join('\n')}\n`;
  const firstLine = before.slice(0, functionStart(before)).split('\n').length - 1;
  const mentions = new Map<string, number>();
  lines.slice(firstLine).forEach((line, index) => {
    for (const [name] of line.matchAll(NAME)) mentions.set(name, firstLine + index);
  });
  return mentions;
}
