// Asks z3. It takes a second to start and 150 MB, so it has a process of its own, which lasts only while it is of use.
import { type ChildProcess, fork } from 'node:child_process';

/** z3 gives up by a count of its own steps, so that answers do not depend on the load. This is for when it hangs. */
const TIME_LIMIT_MS = 10_000;
const IDLE_MS = 10_000;
/** A few small questions do not repay the optimizing of 35 MB of code. */
const FLAGS = ['--no-wasm-tier-up', '--no-wasm-dynamic-tiering'];

const answers = new Map<string, boolean>();
let child: ChildProcess | undefined;
let idle: NodeJS.Timeout | undefined;
let queue = Promise.resolve(false);
let isBroken = false;

function stop(): void {
  child?.kill('SIGKILL');
  child = undefined;
}

function start(): ChildProcess {
  const started = fork(require.resolve('./z3-process'), {
    execArgv: FLAGS,
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  // It ends by itself when the channel closes.
  started.unref();
  started.channel?.unref();
  return started.on('error', () => undefined).once('exit', () => child === started && stop());
}

function ask(script: string): Promise<boolean> {
  clearTimeout(idle);
  const asked = (child ??= start());
  return new Promise((resolve) => {
    const end = (answer?: unknown): void => {
      clearTimeout(limit);
      asked.off('message', end).off('exit', end).off('error', end);
      // After a crash or a hang, each further question would only cost another wait.
      isBroken = typeof answer !== 'string';
      idle = setTimeout(stop, isBroken ? 0 : IDLE_MS).unref();
      resolve(answer === 'unsat');
    };
    const limit = setTimeout(end, TIME_LIMIT_MS);
    asked.once('message', end).once('exit', end).once('error', end).send(script);
  });
}

/** Undefined until the solver has been asked. */
export const answerTo = (script: string): boolean | undefined => answers.get(script) ?? (isBroken ? false : undefined);

/** Whether the assertions cannot all hold. False too when that was not found out in time. */
export function prove(script: string): Promise<boolean> {
  return (queue = queue.then(async () => {
    const answer = answerTo(script) ?? (await ask(script));
    answers.set(script, answer);
    return answer;
  }));
}
