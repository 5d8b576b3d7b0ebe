// Analysis is synchronous, and on a huge function it takes seconds. These keep it from making Candor deaf.
import { setImmediate as nextTurn } from 'node:timers/promises';

const [PATIENCE_MS, CHECKPOINTS_PER_LOOK] = [50, 256];

let countdown = CHECKPOINTS_PER_LOOK;
/** Undefined until a checkpoint has looked at the clock in this turn of the event loop. */
let lastLook: number | undefined;
let lastBreath = 0;
let isEnding: (() => boolean) | undefined;
let isAbandoned = false;

/** Between two pieces of work: lets requests and gdb's news in, if they may have waited long. */
export async function breathe(): Promise<void> {
  if (performance.now() - lastBreath < PATIENCE_MS) return;
  await nextTurn();
  lastBreath = performance.now();
}

/** `test` is asked during long work. Work that is abandoned leaves caches half made, so only the end may ask for it. */
export function abandonWorkWhen(test: () => boolean): void {
  isEnding = test;
}

/** Once the end is wanted, throws until the event loop next turns. */
export function checkpoint(): void {
  if (isAbandoned) throw new Error('Debugging is ending.');
  if (--countdown > 0) return;
  countdown = CHECKPOINTS_PER_LOOK;
  if (!isEnding) return;
  if (lastLook === undefined) setImmediate(() => ([lastLook, isAbandoned] = [undefined, false]));
  if (performance.now() - (lastLook ??= performance.now()) < PATIENCE_MS) return;
  lastLook = performance.now();
  isAbandoned = isEnding();
}
