import type { Readable, Writable } from 'node:stream';
import { frame, MessageReader } from './framing';
import { Session } from './session';

/** Serves one client until it disconnects or goes away. Rejects, after cleaning up, if it does not speak DAP. */
export async function serveConnection(input: Readable, output: Writable, stop: AbortSignal): Promise<void> {
  const session = new Session((message) => output.write(frame(message)));
  const reader = new MessageReader();
  // `stop` outlives the session, and a listener left on it would keep all that the session has read.
  const left = new AbortController();
  const failure = await new Promise<Error | undefined>((resolve) => {
    const leave = (): void => resolve(undefined);
    input.on('data', (chunk: Buffer) => {
      try {
        for (const message of reader.read(chunk)) session.router.handleMessage(message);
      } catch (error) {
        input.removeAllListeners('data');
        resolve(error as Error);
      }
    });
    input.on('end', leave).on('close', leave).on('error', leave);
    output.on('error', leave);
    stop.addEventListener('abort', leave, { signal: left.signal });
    void session.disconnected.then(leave);
  });
  left.abort();
  if (failure) session.print(`${failure.message}\n`, 'important');
  await session.close();
  if (failure) throw failure;
}
