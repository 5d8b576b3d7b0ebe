import { setImmediate as yieldToEvents } from 'node:timers/promises';

/** How a long command tells of its progress, and learns that it should end. */
export interface Supervision {
  /** Replaces the last report. */
  progress(text: string): void;
  /** The work should end now, with what it has. */
  readonly mustStop: boolean;
  /** Ctrl-C leaves a moment for the runs that make sense of what has been recorded. */
  readonly isInterrupted: boolean;
  /** Milliseconds until it must stop. */
  readonly timeLeft: number;
}

/** Why a run was stopped before its end. */
export function reasonForCut({ isInterrupted, timeLeft }: Supervision, isFull: boolean): string {
  return isInterrupted ? 'interrupted' : isFull || timeLeft === Infinity ? 'size limit' : 'time limit';
}

const LONGEST_BUSY_MS = 50;

/** Goes through long work in a way that lets Ctrl-C be heard. It ends early once the work should. */
export async function forEachSupervised<Item>(
  items: readonly Item[],
  supervision: Supervision,
  activity: string,
  work: (item: Item) => Promise<void> | void,
): Promise<void> {
  let lastPause = performance.now();
  for (const [position, item] of items.entries()) {
    if (performance.now() - lastPause > LONGEST_BUSY_MS) {
      supervision.progress(`${activity}: ${position} of ${items.length} functions`);
      await yieldToEvents();
      lastPause = performance.now();
    }
    if (supervision.mustStop) return;
    await work(item);
  }
}
