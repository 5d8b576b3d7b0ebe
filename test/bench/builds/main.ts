// `npx tsx test/bench/builds/main.ts`: the bench's part on false alarms, with a choice of programs and mutants.
import { parseArgs } from 'node:util';
import type { Compiler } from '../../support/programs';
import { choices, numberList, runCommand } from '../command-line';
import { CORPUS } from '../corpus';
import { agreement } from './agreement';

runCommand(async () => {
  const names = CORPUS.map(({ name }) => name);
  const { values } = parseArgs({
    options: {
      compilers: { type: 'string', default: 'gcc,clang' },
      programs: { type: 'string', default: names.join() },
      seeds: { type: 'string', default: '1..200' },
      level: { type: 'string', default: '-O2' },
      mutants: { type: 'string', default: '0' },
      command: { type: 'boolean' },
    },
  });
  const rows = await agreement({
    compilers: choices<Compiler>(values.compilers, ['gcc', 'clang']),
    programs: CORPUS.filter(({ name }) => choices(values.programs, names).includes(name)),
    seeds: values.seeds ? numberList(values.seeds) : [],
    levels: values.level.split(','),
    mutants: Number(values.mutants),
    isByCommand: values.command,
  });
  console.table(rows);
  process.exitCode = Object.values(rows).some((row) => row.compareAlarms + row.calltreeAlarms > 0) ? 1 : 0;
});
