// npm run fuzz [-- MUTATIONS [SEED]]: reads damaged binaries in a worker whose time and memory are capped.
import { readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import fc from 'fast-check';
import { SAMPLE } from '../support/dwarf';
import { compile } from '../support/programs';
import { exercise, mutationsOf } from './exercise';

const MAX_SECONDS_EACH = 10;
const MAX_HEAP_MIB = 256;
const MAX_RESIDENT_MIB = 1024;
const BATCH = 200;
const BUILDS = [
  { compiler: 'gcc', flags: ['-gdwarf-5'] },
  { compiler: 'clang', flags: ['-gdwarf-5'] },
  { compiler: 'gcc', flags: ['-gdwarf-4', '-flto'] },
  { compiler: 'clang', flags: ['-gdwarf-4'] },
  { compiler: 'gcc', flags: ['-gz', '-no-pie'] },
];

async function mutate({ count, seed }) {
  const mutations = BUILDS.map((options) => mutationsOf(readFileSync(compile(SAMPLE, options))));
  for (let done = 0, batch = 0; done < count; done += BATCH, batch++) {
    for (const image of fc.sample(mutations[batch % BUILDS.length], {
      seed: seed * 1e6 + batch,
      numRuns: Math.min(BATCH, count - done),
    })) {
      parentPort.postMessage({ image });
      parentPort.postMessage({ outcome: await exercise(image) });
    }
  }
}

function supervise() {
  const [count = 100_000, seed = 1] = process.argv.slice(2).map(Number);
  const worker = new Worker(`require('tsx/cjs'); require(${JSON.stringify(__filename)})`, {
    eval: true,
    workerData: { count, seed },
    resourceLimits: { maxOldGenerationSizeMb: MAX_HEAP_MIB },
  });
  const outcomes = {};
  let current, timer;
  const fail = (reason) => {
    const path = join(tmpdir(), `candor-mutant-${seed}`);
    writeFileSync(path, current ?? '');
    console.error(reason, `\nThe mutant is saved as ${path}.`);
    process.exit(1);
  };
  worker.on('error', fail);
  worker.on('message', ({ image, outcome }) => {
    clearTimeout(timer);
    if (image)
      [current, timer] = [
        image,
        setTimeout(fail, MAX_SECONDS_EACH * 1000, `One mutant took over ${MAX_SECONDS_EACH} s.`),
      ];
    else outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
    if (process.resourceUsage().maxRSS > MAX_RESIDENT_MIB * 1024) fail(`Memory passed ${MAX_RESIDENT_MIB} MiB.`);
  });
  worker.on('exit', () =>
    console.log(outcomes, `peak memory ${Math.round(process.resourceUsage().maxRSS / 1024)} MiB`),
  );
}

if (isMainThread) supervise();
else mutate(workerData);
