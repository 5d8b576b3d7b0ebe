import type { Gdb } from '../gdb/gdb';
import { UserError } from './errors';
import { processStatus } from './program/local-process';

const CHECKS = 10;

/**
 * Kills a gdb that hangs: for `limitMs` it neither answers nor uses the processor. A gdb that is busy, with a large
 * program say, is left alone. Resolves once gdb answers or has been killed.
 */
export async function killIfHung(gdb: Gdb, limitMs: number): Promise<void> {
  let idleChecks = 0;
  let lastTicks: number | undefined;
  const timer = setInterval(() => {
    const ticks = processStatus(gdb.pid ?? 0)?.ticks;
    idleChecks = ticks === lastTicks ? idleChecks + 1 : 0;
    lastTicks = ticks;
    if (idleChecks < CHECKS) return;
    gdb.abort(
      new UserError(`gdb has not answered for ${limitMs / 1000} s, so Candor ended it. Start debugging again.`),
    );
  }, limitMs / CHECKS);
  await gdb.mi('-gdb-show', 'confirm').catch(() => undefined);
  clearInterval(timer);
}
