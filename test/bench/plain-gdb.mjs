// The baseline: an adapter that only relays what gdb says. It shows the values that any gdb front end shows, and
// takes about the least time that one can. It serves the benchmark's requests and no others, and shares no code with
// Candor, so that a fault there cannot move the baseline.
import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';

function send(message) {
  const body = Buffer.from(JSON.stringify(message));
  process.stdout.write(Buffer.concat([Buffer.from(`Content-Length: ${body.length}\r\n\r\n`), body]));
}

// With this set, gdb would write each byte by itself.
delete process.env.PYTHONUNBUFFERED;
const gdb = spawn('gdb', ['--nx', '--quiet', '--interpreter=mi3'], { stdio: ['pipe', 'pipe', 'ignore'] });
const resolvers = [];
const ask = (command) => new Promise((resolve) => resolvers.push(resolve) && gdb.stdin.write(`${command}\n`));

gdb.on('exit', () => process.exit());
createInterface(gdb.stdout).on('line', (record) => {
  if (record[0] === '^') resolvers.shift()(record);
  if (!record.startsWith('*stopped')) return;
  const hasEnded = record.includes('reason="exited');
  send({ type: 'event', event: hasEnded ? 'terminated' : 'stopped', body: { reason: 'breakpoint', threadId: 1 } });
});

/** The flat tuples in a record. A tuple starts at each field named `firstKey`. */
function tuples(record, firstKey) {
  const found = [];
  for (const [, key, text] of record.matchAll(/(\w+)="((?:\\.|[^"\\])*)"/g)) {
    if (key === firstKey) found.push({});
    if (found.length > 0) found.at(-1)[key] = text;
  }
  return found;
}

async function respond(command, args) {
  switch (command) {
    case 'launch':
      await ask(`-file-exec-and-symbols ${JSON.stringify(args.program)}`);
      await ask(`-exec-arguments ${(args.args ?? []).map((word) => `'${word}'`).join(' ')} >/dev/null`);
      return send({ type: 'event', event: 'initialized' });
    case 'setBreakpoints':
      await ask('-break-delete');
      for (const { line, condition } of args.breakpoints) {
        const test = condition ? `-c ${JSON.stringify(condition)} ` : '';
        await ask(`-break-insert -f ${test}${JSON.stringify(`${args.source.path}:${line}`)}`);
      }
      return;
    case 'setFunctionBreakpoints':
      return void (await ask(`-break-insert -f ${args.breakpoints[0].name}`));
    case 'next':
      return void (await ask('-exec-next'));
    case 'configurationDone':
      return void (await ask('-exec-run'));
    case 'continue':
      return void (await ask('-exec-continue'));
    case 'stackTrace': {
      const frames = tuples(await ask(`-stack-list-frames 0 ${args.levels - 1}`), 'level');
      const frame = ({ func, line, fullname }, id) => ({
        id,
        name: func,
        line: Number(line),
        source: { path: fullname },
      });
      return { stackFrames: frames.map(frame) };
    }
    case 'scopes':
      return { scopes: [{ name: 'Locals', variablesReference: args.frameId + 1 }] };
    case 'variables': {
      const record = await ask(
        `-stack-list-variables --thread 1 --frame ${args.variablesReference - 1} --simple-values`,
      );
      return { variables: tuples(record, 'name') };
    }
  }
}

let unread = Buffer.alloc(0);
for await (const chunk of process.stdin) {
  unread = Buffer.concat([unread, chunk]);
  for (let blankLine; (blankLine = unread.indexOf('\r\n\r\n')) > 0;) {
    const end = blankLine + 4 + Number(/\d+/.exec(unread.toString('ascii', 0, blankLine)));
    if (end > unread.length) break;
    const { seq, command, arguments: args } = JSON.parse(unread.toString('utf8', blankLine + 4, end));
    unread = unread.subarray(end);
    send({ type: 'response', request_seq: seq, command, success: true, body: await respond(command, args) });
  }
}
gdb.stdin.end();
