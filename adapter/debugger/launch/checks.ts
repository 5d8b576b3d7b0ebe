// Finds what is wrong with a launch before anything is started.
import { accessSync, closeSync, constants, existsSync, openSync, readSync, statSync } from 'node:fs';
import { UserError } from '../errors';
import type { LaunchConfig } from './config';

const X86_64 = 62;
const ELF_CLASS_64 = 2;
const ELF_TYPES = { object: 1, core: 4 };

export function checkLocalFiles({ gdb, program, target, server, cwd }: LaunchConfig): void {
  if (gdb.pipe) return;
  const runsHere = target.kind === 'launch' && !server;
  if (program !== undefined) checkProgram(program, runsHere);
  if (runsHere && cwd !== undefined && !(existsSync(cwd) && statSync(cwd).isDirectory())) {
    throw new UserError(`There is no folder "${cwd}". Create it, or correct "cwd".`);
  }
  if (target.kind === 'core') {
    const header = readHeader(target.path, 'Correct "coreDumpPath".');
    if (!isElf(header) || header.readUInt16LE(16) !== ELF_TYPES.core) {
      throw new UserError(`"${target.path}" is not a core file. If it is compressed, unpack it first.`);
    }
    checkMachine(target.path, header);
  }
  if (target.kind === 'attach' && !server && !existsSync(`/proc/${target.pid}`)) {
    throw new UserError(`There is no process ${target.pid}. Correct "processId".`);
  }
}

function checkProgram(path: string, mustRun: boolean): void {
  const header = readHeader(path, 'Build it, or correct "program".');
  if (header.toString('latin1', 0, 2) === '#!') {
    throw new UserError(`"${path}" is a script. Set "program" to the executable that it runs.`);
  }
  if (!isElf(header)) {
    throw new UserError(`"${path}" is not an ELF executable. Set "program" to a program compiled for x86-64 Linux.`);
  }
  checkMachine(path, header);
  if (Object.values(ELF_TYPES).includes(header.readUInt16LE(16))) {
    throw new UserError(`"${path}" is an object or core file. Set "program" to the linked executable.`);
  }
  try {
    if (mustRun) accessSync(path, constants.X_OK);
  } catch {
    throw new UserError(`"${path}" is not executable. Run chmod +x on it.`);
  }
}

function isElf(header: Buffer): boolean {
  return header.toString('latin1', 0, 4) === '\x7fELF';
}

function checkMachine(path: string, header: Buffer): void {
  if (header[4] !== ELF_CLASS_64 || header.readUInt16LE(18) !== X86_64) {
    throw new UserError(`"${path}" was built for another processor. Candor debugs x86-64 programs only.`);
  }
}

function readHeader(path: string, remedy: string): Buffer {
  if (!existsSync(path)) throw new UserError(`"${path}" does not exist. ${remedy}`);
  if (!statSync(path).isFile()) throw new UserError(`"${path}" is not a file. ${remedy}`);
  const header = Buffer.alloc(20);
  try {
    const file = openSync(path, 'r');
    readSync(file, header);
    closeSync(file);
  } catch {
    throw new UserError(`"${path}" cannot be read. Check its permissions.`);
  }
  return header;
}
