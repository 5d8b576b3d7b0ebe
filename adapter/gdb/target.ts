// The program, its process and its libraries.
import { open } from 'node:fs/promises';
import type { Gdb } from './gdb';

export interface TextRange {
  readonly from: string;
  readonly to: string;
}

export interface ProcessDescription {
  readonly pid: number;
  readonly inferior: number;
  readonly thread: number;
  /** Such as `native`, `core`, `remote` or `extended-remote`. */
  readonly connection: string;
  readonly wasAttached: boolean;
  readonly architecture: string;
  readonly program: string | null;
  readonly text: TextRange | null;
}

export interface LibraryDescription {
  /** The file that gdb read. It starts with `target:` when gdb read it through a gdbserver. */
  readonly path: string;
  readonly text: TextRange;
}

const CHUNK_BYTES = 1 << 20;

/** A console command whose argument may hold a line break. gdb runs the whole text as one command. */
async function withText(gdb: Gdb, command: string, text: string): Promise<void> {
  await gdb.mi('-interpreter-exec', 'console', `${command} ${text}`);
}

function fileArgument(path: string): string {
  return `"${path.replace(/["\\]/g, '\\$&')}"`;
}

export function loadProgram(gdb: Gdb, path: string): Promise<void> {
  return withText(gdb, 'file', fileArgument(path));
}

/** gdb takes the rest of the line as the name up to version 14, and wants it quoted later. */
export async function loadCore(gdb: Gdb, path: string): Promise<void> {
  await withText(gdb, 'core-file', path).catch((error: unknown) =>
    withText(gdb, 'core-file', fileArgument(path)).catch(() => Promise.reject(error as Error)),
  );
}

export function setOption(gdb: Gdb, name: string, value: string): Promise<void> {
  return withText(gdb, `set ${name}`, value);
}

export function unsetVariable(gdb: Gdb, name: string): Promise<void> {
  return withText(gdb, 'unset environment', name);
}

export async function currentProcess(gdb: Gdb): Promise<ProcessDescription | undefined> {
  return (await gdb.python<ProcessDescription | null>('current_process')) ?? undefined;
}

export function endedInferiors(gdb: Gdb): Promise<number[]> {
  return gdb.python<number[]>('ended_inferiors');
}

export async function sharedLibraries(gdb: Gdb): Promise<LibraryDescription[]> {
  type Library = { 'host-name': string; ranges?: Partial<TextRange>[] };
  const reply = await gdb.mi<{ 'shared-libraries': Library[] }>('-file-list-shared-libraries');
  return reply['shared-libraries'].flatMap((library) => {
    const { from, to } = library.ranges?.[0] ?? {};
    return from && to ? [{ path: library['host-name'], text: { from, to } }] : [];
  });
}

export async function buildIdOf(gdb: Gdb, path: string): Promise<string | undefined> {
  return (await gdb.python<string | null>('build_id_of', { path })) ?? undefined;
}

export async function copyFromServer(gdb: Gdb, path: string, destination: string): Promise<void> {
  await gdb.mi('-target-file-get', path, destination);
}

export async function copyFromGdbMachine(gdb: Gdb, path: string, destination: string): Promise<void> {
  const file = await open(destination, 'w');
  try {
    for (let offset = 0, length = CHUNK_BYTES; length === CHUNK_BYTES; offset += length) {
      const chunk = await gdb.python<string>('read_host_file', { path, offset, length });
      length = (await file.write(Buffer.from(chunk, 'base64'))).bytesWritten;
    }
    // Sources that are newer than the binary are distrusted, so the copy keeps its date.
    const date = await gdb.python<number>('host_file_date', { path });
    await file.utimes(date, date);
  } finally {
    await file.close();
  }
}

export async function deferDebugFiles(gdb: Gdb, defer: boolean): Promise<void> {
  await gdb.python(defer ? 'defer_debug_files' : 'stop_deferring_debug_files');
}

/** Returns whether gdb now knows more. */
export function loadDebugFile(gdb: Gdb, path: string): Promise<boolean> {
  return gdb.python('load_debug_file', { path });
}

export async function detach(gdb: Gdb, mayHaveStopPending: boolean): Promise<void> {
  await gdb.python('detach_processes', { may_have_stop_pending: mayHaveStopPending });
}
