import { Client } from '../support/client';

const GRACE_MS = 2000;

function kill({ adapter }: Client): void {
  adapter.kill('SIGKILL');
  // Its children may still hold the pipes.
  for (const stream of [adapter.stdin, adapter.stdout, adapter.stderr]) stream.destroy();
}

/** Runs one session with an adapter, Candor unless another is given, and ends it even if it hangs. */
export async function withClient(
  command: string[] | undefined,
  limitMs: number,
  use: (client: Client) => Promise<void>,
) {
  const client = new Client(process.env, command);
  let isLate = false;
  const deadline = setTimeout(() => {
    isLate = true;
    kill(client);
  }, limitMs);
  try {
    await use(client);
  } catch (error) {
    throw isLate ? new Error(`no end within ${limitMs / 1000} s`) : error;
  } finally {
    clearTimeout(deadline);
    const grace = setTimeout(() => kill(client), GRACE_MS);
    await client.close();
    clearTimeout(grace);
  }
}
