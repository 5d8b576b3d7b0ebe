import { readdir, readFile, stat } from 'node:fs/promises';

export interface RunningProcess {
  readonly id: number;
  readonly name: string;
  readonly commandLine: string;
  /** In clock ticks since the machine started. */
  readonly startTime: number;
}

const START_TIME_AFTER_NAME = 19;

async function readProcess(id: number): Promise<RunningProcess | undefined> {
  try {
    const user = process.getuid?.();
    if (user !== 0 && (await stat(`/proc/${id}`)).uid !== user) return undefined;
    const commandLine = (await readFile(`/proc/${id}/cmdline`, 'utf8')).replaceAll('\0', ' ').trim();
    // The name may itself hold spaces and parentheses.
    const [, name = '', rest = ''] = /\((.*)\) (.*)/s.exec(await readFile(`/proc/${id}/stat`, 'utf8')) ?? [];
    const startTime = Number(rest.split(' ')[START_TIME_AFTER_NAME]);
    return commandLine === '' ? undefined : { id, name, commandLine, startTime };
  } catch {
    // It has ended since it was listed.
    return undefined;
  }
}

/** The processes that this user could attach to, newest first, without kernel threads and zombies. */
export async function runningProcesses(): Promise<RunningProcess[]> {
  const ids = (await readdir('/proc')).map(Number).filter(Number.isInteger);
  const found = await Promise.all(ids.map(readProcess));
  return found.filter((one) => one !== undefined).sort((a, b) => b.startTime - a.startTime || b.id - a.id);
}
