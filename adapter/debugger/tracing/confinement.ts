// Keeps a run that is given made-up values from reaching anything outside its process.
import { readFileSync, readlinkSync, realpathSync } from 'node:fs';

const CALLS = { read: 0, write: 1, fstat: 5, mmap: 9, munmap: 11, brk: 12, writev: 20, mremap: 25 };
/** nanosleep and getpid, which the recorder makes; exit_group, newfstatat and getrandom. */
const OTHERS = [35, 39, 231, 262, 318];
const MAP_ANONYMOUS = 0x20;

export interface OwnFiles {
  /** By descriptor. */
  readonly streams: readonly string[];
  readonly trace: string;
}

/**
 * A condition, in gdb's words, that holds at each system call which the process must not make. Undefined if it could
 * change something without one.
 */
export function forbiddenCalls(pid: number, { streams, trace }: OwnFiles): string | undefined {
  const shared = readFileSync(`/proc/${pid}/maps`, 'utf8').matchAll(/^\S+ .w.s \S+ \S+ \d+ +(.*)$/gm);
  if ([...shared].some(([, path]) => path !== realpathSync(trace))) return undefined;
  const isCall = (number: number): string => `$orig_rax == ${number}`;
  const onStream = (number: number, descriptor: number): string[] =>
    isOpenAs(pid, descriptor, streams[descriptor]!) ? [`(${isCall(number)} && $edi == ${descriptor})`] : [];
  const allowed = [
    ...[CALLS.fstat, CALLS.munmap, CALLS.brk, CALLS.mremap, ...OTHERS].map(isCall),
    `(${isCall(CALLS.mmap)} && ($r10 & ${MAP_ANONYMOUS}))`,
    ...onStream(CALLS.read, 0),
    ...[CALLS.write, CALLS.writev].flatMap((number) => [...onStream(number, 1), ...onStream(number, 2)]),
  ];
  return `!(${allowed.join(' || ')})`;
}

function isOpenAs(pid: number, descriptor: number, path: string): boolean {
  try {
    return readlinkSync(`/proc/${pid}/fd/${descriptor}`) === realpathSync(path);
  } catch {
    // The program has closed it.
    return false;
  }
}
