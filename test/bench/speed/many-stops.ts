// Whether stops leave anything behind in the adapter or in its gdb.
import { join } from 'node:path';
import { descendantsOf, memoryOf } from '../../support/processes';
import { compile, scratchDirectory } from '../../support/programs';
import { withClient } from '../session';

const SOURCE = join(__dirname, 'hot.c');
const [STOPS, EVERY, TIME_LIMIT_MS] = [5000, 1000, 600_000];

export async function manyStops(launch: object) {
  const rows: Record<string, object> = {};
  const env = { HOT_CALLS: '1000000', HOT_THREADS: '1', HOT_REPORT: join(scratchDirectory(), 'unused') };
  await withClient(undefined, TIME_LIMIT_MS, async (client) => {
    const program = compile(SOURCE, { flags: ['-pthread'] });
    await client.start({ program, env, ...launch }, () => client.setBreakpoints(SOURCE, ['hot']));
    await client.stopped();
    for (let stop = 1; stop <= STOPS; stop++) {
      await client.locals();
      await client.evaluate('*state + call');
      await client.resume(stop % 2 ? 'next' : 'continue');
      if (stop % EVERY > 0) continue;
      console.error(`${stop} stops`);
      const [adapter, gdb] = [client.adapter.pid!, ...descendantsOf(client.adapter.pid!)];
      rows[`after ${stop} stops`] = { adapterMB: memoryOf(adapter, 'VmRSS'), gdbMB: memoryOf(gdb!, 'VmRSS') };
    }
  });
  return rows;
}
