import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import { EventEmitter } from 'node:events';
import { cannotStart, closed, died, GdbCommandError, lacksPython, notGdb, tooOld } from './errors';
import { HelperCalls, type FrameSelection } from './helper-calls';
import { decodeLine, quote, type MiTuple, type StreamRecord, type StructuredRecord } from './mi';
import { spawnGdb, type ProcessOptions } from './process';
import { pythonLoader } from './python-loader';

export interface GdbOptions extends ProcessOptions {
  /** Sees every line in both directions. */
  readonly trace?: (direction: 'to' | 'from', line: string) => void;
}

export interface GdbEvents {
  /** `*running` and `*stopped`. */
  exec: [record: StructuredRecord];
  /** `=thread-created`, `=library-loaded` and the like. */
  notify: [record: StructuredRecord];
  /** Console text that answers `console()` is returned there instead. */
  stream: [record: StreamRecord];
  /** A command that gdb had answered with `^running` failed after all, so no `*stopped` will follow. */
  aborted: [error: Error];
  /** With an error unless `close()` asked for it. */
  exit: [error: Error | undefined];
}

interface PendingCommand {
  readonly resolve: (fields: MiTuple) => void;
  readonly reject: (error: Error) => void;
  readonly output: string[] | undefined;
}

const OLDEST_VERSION = 12;
const START_LIMIT_MS = 60_000;
const EXIT_LIMIT_MS = 3_000;
const SETTINGS = [
  ['mi-async', 'on'],
  ['confirm', 'off'],
  ['pagination', 'off'],
  ['width', '0'],
  ['charset', 'UTF-8'],
  // The size of the largest value that the analyses put together.
  ['max-value-size', '1048576'],
] as const;

/** One gdb process. Commands may be sent without waiting; gdb answers them in order. */
export class Gdb extends EventEmitter<GdbEvents> {
  private readonly pending = new Map<number, PendingCommand>();
  private readonly ended: Promise<void>;
  private readonly helpers = new HelperCalls((where, json) => this.sendCalls(where, json));
  /** Commands that have yet to be written, since each write wakes gdb. */
  private unwritten = '';
  private isWriteDue = false;
  private unfinishedLine = '';
  private lastToken = 0;
  private lastStrayText = '';
  private isClosing = false;
  private failure: Error | undefined;
  private spawnError: NodeJS.ErrnoException | undefined;

  static async start(options: GdbOptions = {}): Promise<Gdb> {
    return Gdb.spawn(options).ready;
  }

  /** Commands may be sent at once. If `ready` rejects, it says best why they failed. */
  static spawn(options: GdbOptions): { gdb: Gdb; ready: Promise<Gdb> } {
    const gdb = new Gdb(spawnGdb(options), options);
    return { gdb, ready: Gdb.check(gdb, options) };
  }

  private static async check(gdb: Gdb, options: GdbOptions): Promise<Gdb> {
    const path = options.path ?? 'gdb';
    const timer = setTimeout(() => gdb.abort(notGdb(path, 'it did not answer.')), START_LIMIT_MS);
    try {
      await gdb.prepare(path);
      return gdb;
    } catch (error) {
      const hasDied = error === gdb.failure && gdb.child.exitCode !== null;
      await gdb.close();
      if (gdb.spawnError) throw cannotStart(options.pipe?.program ?? path, gdb.spawnError, options.pipe !== undefined);
      throw hasDied ? notGdb(path, gdb.lastStrayText.trim() || `it exited with status ${gdb.child.exitCode}.`) : error;
    } finally {
      clearTimeout(timer);
    }
  }

  private constructor(
    private readonly child: ChildProcessWithoutNullStreams,
    private readonly options: GdbOptions,
  ) {
    super();
    child.stdout.on('data', (bytes: Buffer) => this.receiveText(bytes.toString('latin1')));
    child.stderr.setEncoding('utf8').on('data', (text: string) => this.receiveStream({ kind: 'stray', text }));
    // A write to a dead gdb is reported by its exit.
    child.stdin.on('error', () => undefined);
    child.on('error', (error) => (this.spawnError = error));
    // A program that inherited gdb's output must not keep the exit from being noticed.
    child.on('exit', () => setTimeout(() => [child.stdout, child.stderr].forEach((end) => end.destroy()), 200).unref());
    this.ended = new Promise((resolve) => {
      child.on('close', (status, signal) => {
        if (this.unfinishedLine !== '') this.receiveText('\n');
        this.finish(signal ? `signal ${signal}` : `status ${status}`);
        resolve();
      });
    });
  }

  /** Of gdb, or of the pipe program. */
  get pid(): number | undefined {
    return this.child.pid;
  }

  /** Runs an MI command, such as `mi('-break-insert', '-t', 'main')`. The caller names the shape that gdb documents. */
  async mi<Result = MiTuple>(command: string, ...args: readonly (string | number | bigint)[]): Promise<Result> {
    return (await this.send(commandLine(command, args), undefined)) as Result;
  }

  /** Runs an MI command as a user wrote it, with their own quoting. */
  async miVerbatim(line: string): Promise<MiTuple> {
    return this.send(singleLine(line), undefined);
  }

  /** Runs one console command and returns what it printed. */
  async console(text: string, where: FrameSelection = {}): Promise<string> {
    const output: string[] = [];
    await this.send(commandLine('-interpreter-exec', [...selection(where), 'console', singleLine(text)]), output);
    return output.join('');
  }

  /** Calls a function of python/ that is marked `@helper`. */
  python<Result>(name: string, args: object = {}, where: FrameSelection = {}): Promise<Result> {
    this.helpers.flush();
    const result = this.helpers.add<Result>(name, args, where);
    this.flush();
    return result;
  }

  /** The same for a helper that cannot run the program. It goes with the next command, or when Candor has to wait. */
  ask<Result>(name: string, args: object = {}, where: FrameSelection = {}): Promise<Result> {
    if (!this.isWriteDue) {
      this.isWriteDue = true;
      // A tick that a microtask asks for comes after all other microtasks.
      queueMicrotask(() => process.nextTick(() => this.flush()));
    }
    return this.helpers.add(name, args, where);
  }

  /** Ends gdb, which kills a program that it launched and detaches from any other. Safe to call twice. */
  async close(): Promise<void> {
    this.flush();
    if (!this.isClosing && !this.failure) this.child.stdin.end('-gdb-exit\n');
    this.isClosing = true;
    // SIGTERM still lets a busy gdb detach.
    const timers = [
      setTimeout(() => this.signal('SIGTERM'), EXIT_LIMIT_MS),
      setTimeout(() => this.signal('SIGKILL'), 2 * EXIT_LIMIT_MS),
    ];
    await this.ended;
    timers.forEach(clearTimeout);
  }

  /** Kills a gdb that no longer answers. Every waiting command fails with `error`. */
  abort(error: Error): void {
    this.failure ??= error;
    this.signal('SIGKILL');
  }

  /** Does nothing once gdb has ended. SIGINT abandons the command that gdb is busy with. */
  signal(signal: NodeJS.Signals): void {
    this.child.kill(signal);
  }

  private async prepare(path: string): Promise<void> {
    const banner = this.console('show version');
    const { command, payload } = pythonLoader();
    const prepared = Promise.all([
      ...SETTINGS.map((setting) => this.mi('-gdb-set', ...setting)),
      // A gdb that was built without debuginfod downloads nothing anyway.
      this.mi('-gdb-set', 'debuginfod', 'enabled', 'off').catch(() => undefined),
      this.console(command).catch((error: Error) => {
        throw error instanceof GdbCommandError ? lacksPython(path, this.lastStrayText.trim() || error.message) : error;
      }),
    ]);
    this.child.stdin.write(payload);
    prepared.catch(() => undefined);
    const version = /^GNU gdb (?:\(.*?\) )?.*?(\d+)\.\d+/m.exec(await banner);
    if (version && Number(version[1]) < OLDEST_VERSION) throw tooOld(path, version[1] ?? '');
    await prepared;
  }

  private send(line: string, output: string[] | undefined): Promise<MiTuple> {
    this.helpers.flush();
    const reply = this.enqueue(line, output, '', '');
    this.flush();
    return reply;
  }

  private sendCalls(where: FrameSelection, json: string): Promise<MiTuple> {
    // gdb reads its input with a system call for each byte, so the helper reads the next line itself. Should the
    // command fail first, gdb knows neither that line nor any tail of it as a command.
    const payload = `-_${Buffer.from(json).toString('hex')}_\n`;
    return this.enqueue(commandLine('-candor-call', [...selection(where), payload.length]), undefined, payload, json);
  }

  private enqueue(line: string, output: string[] | undefined, payload: string, traced: string): Promise<MiTuple> {
    if (this.failure || this.isClosing) return Promise.reject(this.failure ?? closed());
    const token = ++this.lastToken;
    this.options.trace?.('to', `${token}${line}${traced && ` ${traced}`}`);
    this.unwritten += `${token}${line}\n${payload}`;
    return new Promise((resolve, reject) => this.pending.set(token, { resolve, reject, output }));
  }

  /** Sends what `ask` has gathered. */
  flush(): void {
    this.isWriteDue = false;
    this.helpers.flush();
    if (this.unwritten !== '') this.child.stdin.write(this.unwritten);
    this.unwritten = '';
  }

  private receiveText(text: string): void {
    const lines = text.split('\n');
    lines[0] = this.unfinishedLine + lines[0];
    this.unfinishedLine = lines.pop()!;
    for (const line of lines) this.receive(line.endsWith('\r') ? line.slice(0, -1) : line);
  }

  private receive(line: string): void {
    this.options.trace?.('from', line);
    const record = decodeLine(line);
    if (!record) return;
    if ('text' in record) this.receiveStream(record);
    else if (record.kind === 'result') this.settle(record);
    else if (record.kind !== 'status') this.emit(record.kind, record);
  }

  private receiveStream(record: StreamRecord): void {
    if (record.kind === 'stray' || record.kind === 'log') {
      this.lastStrayText = (this.lastStrayText + record.text).slice(-500);
    }
    const [oldest] = this.pending.values();
    if (record.kind === 'console' && oldest?.output) oldest.output.push(record.text);
    else this.emit('stream', record);
  }

  private settle({ token, name, fields }: StructuredRecord): void {
    const command = token === undefined ? undefined : this.pending.get(token);
    const refusal = (): Error =>
      new GdbCommandError(typeof fields.msg === 'string' ? fields.msg : 'gdb refused the command.');
    if (token === undefined) return;
    this.pending.delete(token);
    if (name !== 'error') command?.resolve(fields);
    else if (command) command.reject(refusal());
    else this.emit('aborted', refusal());
  }

  private finish(how: string): void {
    this.failure ??= this.isClosing ? closed() : died(how);
    for (const command of this.pending.values()) command.reject(this.failure);
    this.pending.clear();
    this.emit('exit', this.isClosing ? undefined : this.failure);
  }
}

function commandLine(command: string, args: readonly (string | number | bigint)[]): string {
  if (!/^-[a-z][a-z-]*$/.test(command)) throw new Error(`"${command}" is not the name of an MI command.`);
  return [command, ...args.map((argument) => quote(String(argument)))].join(' ');
}

function selection({ thread, level }: FrameSelection): (string | number)[] {
  if (thread === undefined) return [];
  return level === undefined ? ['--thread', thread] : ['--thread', thread, '--frame', level];
}

function singleLine(text: string): string {
  if (/[\n\r\0]/.test(text)) throw new GdbCommandError('A gdb command must be a single line. Remove the line break.');
  return text;
}
