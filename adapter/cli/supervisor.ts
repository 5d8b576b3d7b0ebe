// Progress on standard error, Ctrl-C, and the time limit, for the commands that run a program for long.
import { UserError } from '../debugger/errors';
import type { Supervision } from '../debugger/tracing/supervision';
import { printable } from './text';

const [TERMINAL_INTERVAL_MS, LOG_INTERVAL_MS] = [100, 500];
const GRACE_MS = 2500;
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** The options that `compare` and `calltree` share. */
export const RUN_OPTIONS = {
  stdin: { type: 'string' },
  timeout: { type: 'string' },
  progress: { type: 'boolean' },
  json: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
} as const;

export function numberOption(option: string, text: string, isWhole: boolean): number {
  const number = /^[\d.e+-]+$/i.test(text) ? Number(text) : NaN;
  if (isWhole ? Number.isSafeInteger(number) && number > 0 : Number.isFinite(number) && number >= 0) return number;
  throw new UserError(
    `${option} takes ${isWhole ? 'a whole number above zero' : 'a number that is not negative'}, and "${text}" is not one.`,
  );
}

/** Splits a command line at `--`, after which come the program's own arguments. */
export function splitArguments(args: readonly string[]): [own: string[], programs: string[]] {
  const at = args.indexOf('--');
  return at < 0 ? [[...args], []] : [args.slice(0, at), args.slice(at + 1)];
}

export class Supervisor implements Supervision {
  isInterrupted = false;
  private shown = { text: '', at: -Infinity };
  private deadline: number;
  private readonly isTerminal = process.stderr.isTTY;
  private readonly onSignal = (signal: NodeJS.Signals): void => {
    const grace = signal === 'SIGINT' && !this.isInterrupted ? GRACE_MS : 0;
    this.deadline = Math.min(this.deadline, performance.now() + grace);
    this.isInterrupted = true;
  };

  constructor(private readonly options: { readonly timeout?: string; readonly progress?: boolean }) {
    const seconds = options.timeout === undefined ? 0 : numberOption('--timeout', options.timeout, false);
    this.deadline = seconds > 0 ? performance.now() + 1000 * seconds : Infinity;
    for (const signal of SIGNALS) process.on(signal, this.onSignal);
  }

  get timeLeft(): number {
    return this.deadline - performance.now();
  }

  get mustStop(): boolean {
    return this.timeLeft <= 0;
  }

  progress(text: string): void {
    const { shown, isTerminal } = this;
    if (text === shown.text || !(isTerminal || this.options.progress)) return;
    const isSameActivity = text.replace(/: \d.*/, '') === shown.text.replace(/: \d.*/, '');
    if (isSameActivity && performance.now() - shown.at < (isTerminal ? TERMINAL_INTERVAL_MS : LOG_INTERVAL_MS)) return;
    this.shown = { text, at: performance.now() };
    const width = (process.stderr.columns || 80) - 1;
    process.stderr.write(isTerminal ? `\r\x1b[K${printable(text).slice(-width)}` : `${printable(text)}\n`);
  }

  /** Before the result is printed. */
  end(): void {
    for (const signal of SIGNALS) process.off(signal, this.onSignal);
    if (this.isTerminal && this.shown.text) process.stderr.write('\r\x1b[K');
  }
}
