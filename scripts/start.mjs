// The end of `npm start`: shows Candor at work on the sample, and says how to install the extension.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fail, manifest, root } from './project.mjs';

const SAMPLE = 'extension/sample';
const source = `${SAMPLE}/checkout.c`;
const program = `${SAMPLE}/build/checkout`;

function run(command, ...args) {
  console.log(`\n$ ${[command, ...args].join(' ')}`);
  const { status } = spawnSync(command === 'node' ? process.execPath : command, args, { cwd: root, stdio: 'inherit' });
  if (status !== 0) fail(`${command} failed; see the messages above.`);
}

const lines = readFileSync(join(root, source), 'utf8').split('\n');
const stop = lines.findIndex((line) => line.includes('sink(1);')) + 1;

mkdirSync(join(root, SAMPLE, 'build'), { recursive: true });
run('gcc', '-O2', '-g', source, '-o', program);
run('node', 'dist/candor.js', 'inspect', '--break', `${source}:${stop}`, '--', program);

console.log(`
To do the same in VS Code, install the extension and open the sample:

  code --install-extension ${manifest.name}.vsix
  code ${SAMPLE}

Then set a breakpoint on line ${stop} of checkout.c and press F5.`);
