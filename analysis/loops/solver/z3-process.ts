// The process that prover.ts starts. It answers each script with `sat`, `unsat` or `unknown`.
import { init } from 'z3-solver';

/** Of z3's own steps: a second or two. */
const MAX_EFFORT = 4_000_000;

const loading = init();

async function answer(script: string): Promise<string> {
  const { Z3 } = await loading;
  const config = Z3.mk_config();
  const context = Z3.mk_context(config);
  const commands = `(set-option :rlimit ${MAX_EFFORT})(set-logic QF_BV)${script}(check-sat)`;
  const output = await Z3.eval_smtlib2_string(context, commands);
  Z3.del_context(context);
  Z3.del_config(config);
  return output.trim();
}

process.on('message', (script: string) => void answer(script).then((text) => process.send?.(text)));
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
