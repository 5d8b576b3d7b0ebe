import { once, setMaxListeners } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { parseArgs } from 'node:util';
import { serveConnection } from '../dap/connection';
import { watchedInput } from '../dap/read-ahead';
import { relayTerminal } from '../dap/relay';
import { messageOf, UserError } from '../debugger/errors';

const HELP = `Usage: candor dap [--port N]

Speaks the Debug Adapter Protocol on standard input and output.

  --port N   Listen on 127.0.0.1:N instead, and serve each client that connects. With 0, a free port is chosen.
             Any user of this machine can connect, and run programs as you.
`;

export async function dap(args: string[]): Promise<number> {
  const options = {
    port: { type: 'string' },
    terminal: { type: 'string' },
    help: { type: 'boolean', short: 'h' },
  } as const;
  const { values } = parseArgs({ args, options });
  if (values.help) process.stdout.write(HELP);
  // The adapter has the editor run this in its terminal; it is not for users.
  else if (values.terminal !== undefined) await relayTerminal(values.terminal);
  else if (values.port !== undefined) await serveOnPort(values.port, untilSignalled());
  else await serveConnection(watchedInput(), process.stdout, untilSignalled());
  return 0;
}

/** A signal, or a fault of Candor's own, ends debugging in good order, so that an attached program is let go. */
function untilSignalled(): AbortSignal {
  const aborter = new AbortController();
  setMaxListeners(0, aborter.signal);
  for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => aborter.abort());
  process.stderr.on('error', () => undefined);
  process.on('unhandledRejection', (error) => process.stderr.write(`candor dap: ${messageOf(error)}\n`));
  process.on('uncaughtException', (error) => {
    process.stderr.write(`candor dap: ${error.stack ?? error.message}\n`);
    aborter.abort();
  });
  return aborter.signal;
}

async function serveOnPort(port: string, stop: AbortSignal): Promise<void> {
  if (!/^\d+$/.test(port) || Number(port) > 65535) throw new UserError('--port takes a number from 0 to 65535.');
  const sessions = new Set<Promise<unknown>>();
  const server = createServer({ noDelay: true }, (socket) => {
    const session = serveConnection(socket, socket, stop)
      .catch((error: unknown) => process.stderr.write(`candor dap: ${messageOf(error)}\n`))
      .finally(() => {
        socket.destroySoon();
        sessions.delete(session);
      });
    sessions.add(session);
  });
  await once(server.listen(Number(port), '127.0.0.1'), 'listening').catch((error: unknown) => {
    throw new UserError(`Cannot listen on port ${port} (${messageOf(error)}). Choose another.`);
  });
  process.stdout.write(`Listening on 127.0.0.1:${(server.address() as AddressInfo).port}\n`);
  await once(stop, 'abort');
  server.close();
  await Promise.all(sessions);
}
