// With `detach-on-fork off` gdb holds several processes. Candor looks at one at a time: the one that halted last.
import { selectThread } from '../../gdb/exec';
import { endedInferiors } from '../../gdb/target';
import type { Program } from './program';

export async function enterProcessOf({ gdb, modules }: Program, thread: number): Promise<void> {
  await selectThread(gdb, thread);
  await modules.enterProcess();
  await modules.refresh();
}

/** Ends in the process where it began. */
export async function inEachProcess(program: Program, task: () => Promise<void>): Promise<void> {
  const { threads, modules } = program;
  const byProcess = threads.oneOfEachProcess();
  const home = byProcess.get(modules.process?.inferior ?? 0);
  if (home !== undefined && byProcess.size > 1) {
    for (const inferior of await endedInferiors(program.gdb)) byProcess.delete(inferior);
    for (const thread of byProcess.values()) {
      if (thread === home) continue;
      await enterProcessOf(program, thread);
      await task();
    }
    await enterProcessOf(program, home);
  }
  await task();
}
