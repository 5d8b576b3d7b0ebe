// The routine that every tap calls, and the layout of the file that it shares with the reader.
import { ID_BITS, ID_MASK } from '../../../analysis/tracing/taps';
import { Assembler, Label, LOCK_PREFIX, type Memory, type RegisterName } from '../probes/assembler';

export const MAX_THREADS = 1024;

/** The file is this header and then a block for each thread. Only the pages that get written take room. */
export const HEADER = {
  claimed: 0,
  pid: 4,
  blockSize: 8,
  /** A tap records this many passings in each thread, and only counts the rest. */
  limit: 16,
  /** The halting tap traps at this passing. */
  haltAt: 24,
  /** The one thread that gets substitutions, once it has halted, and how many it has passed since. */
  substituting: 32,
  substituted: 36,
  clock: 64,
  programName: 128,
  size: 8192,
} as const;

const BUFFER_SIZE = 1 << 21;
const LONGEST_RECORD = 256;

export const BLOCK = {
  owner: 0,
  /** Set while a record is being written, so that a signal handler drops its own. */
  isBusy: 4,
  used: 8,
  /** The thread waits until the reader clears this. */
  isFull: 12,
  header: 16,
  buffer: 64,
  bufferSize: BUFFER_SIZE,
  counts: 64 + BUFFER_SIZE,
} as const;

/** In glibc's thread descriptor: the last word of padding, and the thread's id, which a fork renews. */
const THREAD_SLOT: Memory = { segment: 'FS', offset: 0x2b8 };
export const THREAD_ID_OFFSET = 0x2d0;

/** The image begins with the address of the file's mapping. */
export const RECORDER_ENTRY = 8;
/** The flags and three registers, below the tap's return address. */
const SAVED_SIZE = 32;

const [SYS_NANOSLEEP, SYS_GETPID] = [35, 39];
const PAUSE_NS = 100_000;
const ORIGIN = 1 << 20;

const inBlock = (offset: number): Memory => ({ base: 'RDX', offset });

function saving(code: Assembler, registers: readonly RegisterName[], write: () => void): void {
  for (const register of registers) code.emit('Push_r64', register);
  write();
  for (const register of registers.toReversed()) code.emit('Pop_r64', register);
}

/** Leaves the thread's block in rdx. A thread without one has minus its id in its slot. */
function findBlock(code: Assembler, done: Label): void {
  const [claim, found, refuse, remember, isRefused] = [new Label(), new Label(), new Label(), new Label(), new Label()];
  const lookAgain = code.place(new Label());
  code.emit('Mov_r64_rm64', 'RDX', THREAD_SLOT);
  code.emit('Mov_r32_rm32', 'EAX', { segment: 'FS', offset: THREAD_ID_OFFSET });
  code.emit('Test_rm64_r64', 'RDX', 'RDX');
  code.jump('Jle_rel32_64', isRefused);
  code.emit('Cmp_r32_rm32', 'EAX', inBlock(BLOCK.owner));
  code.jump('Je_rel32_64', found);
  code.place(isRefused);
  code.emit('Add_r64_rm64', 'RDX', 'RAX');
  code.jump('Je_rel32_64', done);

  code.place(claim);
  saving(code, ['RSI', 'RDI', 'R11'], () => {
    code.emit('Mov_r32_rm32', 'EDI', 'EAX');
    code.emit('Mov_r64_rm64', 'RSI', { base: 'RIP', offset: ORIGIN });
    code.emit('Mov_r32_imm32', 'EAX', SYS_GETPID);
    code.emit('Syscall');
    code.emit('Cmp_r32_rm32', 'EAX', { base: 'RSI', offset: HEADER.pid });
    code.jump('Jne_rel32_64', refuse);
    code.emit('Mov_r32_imm32', 'EDX', 1);
    code.data([LOCK_PREFIX]);
    code.emit('Xadd_rm32_r32', { base: 'RSI', offset: HEADER.claimed }, 'EDX');
    code.emit('Cmp_rm32_imm32', 'EDX', MAX_THREADS);
    code.jump('Jae_rel32_64', refuse);
    code.emit('Imul_r64_rm64', 'RDX', { base: 'RSI', offset: HEADER.blockSize });
    code.emit('Lea_r64_m', 'RDX', { base: 'RSI', index: 'RDX', offset: HEADER.size });
    code.emit('Mov_rm64_r64', inBlock(BLOCK.header), 'RSI');
    code.emit('Mov_rm32_r32', inBlock(BLOCK.owner), 'EDI');
    code.jump('Jmp_rel32_64', remember);
    code.place(refuse);
    code.emit('Mov_r64_rm64', 'RDX', 'RDI');
    code.emit('Neg_rm64', 'RDX');
    code.place(remember);
    code.emit('Mov_rm64_r64', THREAD_SLOT, 'RDX');
  });
  code.jump('Jmp_rel32_64', lookAgain);
  code.place(found);
}

function waitForReader(code: Assembler): void {
  code.emit('Mov_rm32_imm32', inBlock(BLOCK.isFull), 1);
  saving(code, ['R11'], () => {
    code.data([0x68, ...new Uint8Array(Int32Array.of(PAUSE_NS).buffer), 0x6a, 0]);
    const again = code.place(new Label());
    code.emit('Mov_r64_rm64', 'RDI', 'RSP');
    code.emit('Xor_r32_rm32', 'ESI', 'ESI');
    code.emit('Mov_r32_imm32', 'EAX', SYS_NANOSLEEP);
    code.emit('Syscall');
    code.emit('Cmp_rm32_imm32', inBlock(BLOCK.isFull), 0);
    code.jump('Jne_rel32_64', again);
    code.emit('Add_rm64_imm32', 'RSP', 16);
  });
}

/** Copies the record from the stack. `used` moves last, so a crash leaves only whole records. */
function append(code: Assembler): void {
  const [copy, test, hasRoom] = [new Label(), new Label(), new Label()];
  const record = SAVED_SIZE + 8 + 16;
  code.emit('Mov_rm32_imm32', inBlock(BLOCK.isBusy), 1);
  saving(code, ['RSI', 'RDI'], () => {
    code.emit('Mov_r32_rm32', 'EAX', { base: 'RCX', offset: HEADER.clock });
    code.emit('Inc_rm32', 'EAX');
    code.emit('Mov_rm32_r32', { base: 'RCX', offset: HEADER.clock }, 'EAX');
    code.emit('Mov_r32_rm32', 'EDI', inBlock(BLOCK.used));
    code.emit('Mov_r32_rm32', 'ECX', { base: 'RSP', offset: record });
    code.emit('Mov_rm32_r32', { base: 'RDX', index: 'RDI', offset: BLOCK.buffer }, 'ECX');
    code.emit('Mov_rm32_r32', { base: 'RDX', index: 'RDI', offset: BLOCK.buffer + 4 }, 'EAX');
    code.emit('Shr_rm32_imm8', 'ECX', ID_BITS);
    code.emit('Lea_r64_m', 'RSI', { base: 'RSP', offset: record });
    code.jump('Jmp_rel32_64', test);
    code.place(copy);
    code.emit('Mov_r64_rm64', 'RAX', { base: 'RSI' });
    code.emit('Mov_rm64_r64', { base: 'RDX', index: 'RDI', offset: BLOCK.buffer }, 'RAX');
    code.place(test);
    code.emit('Add_rm64_imm8', 'RSI', 8);
    code.emit('Add_rm32_imm8', 'EDI', 8);
    code.emit('Dec_rm32', 'ECX');
    code.jump('Jns_rel32_64', copy);
    code.emit('Mov_rm32_r32', inBlock(BLOCK.used), 'EDI');
    code.emit('Cmp_rm32_imm32', 'EDI', BUFFER_SIZE - LONGEST_RECORD);
    code.jump('Jb_rel32_64', hasRoom);
    waitForReader(code);
    code.place(hasRoom);
  });
  code.emit('Mov_rm32_imm32', inBlock(BLOCK.isBusy), 0);
}

/** Called with a record on the stack: its head, then its readings. It changes no register and no flag. */
export function recorderCode(): Buffer {
  const code = new Assembler(ORIGIN);
  const [done, goesOn] = [new Label(), new Label()];
  code.data(new Uint8Array(RECORDER_ENTRY));
  saving(code, ['RAX'], () => {
    // pushf and popf are slow. sahf restores all but the overflow flag, which the addition sets.
    code.emit('Lahf');
    code.emit('Seto_rm8', 'AL');
    saving(code, ['RAX', 'RCX', 'RDX'], () => {
      findBlock(code, done);
      const count: Memory = { base: 'RDX', index: 'RCX', scale: 8, offset: BLOCK.counts };
      code.emit('Mov_r32_rm32', 'ECX', { base: 'RSP', offset: SAVED_SIZE + 8 });
      code.emit('And_rm32_imm32', 'ECX', ID_MASK);
      code.emit('Mov_r64_rm64', 'RAX', count);
      code.emit('Lea_r64_m', 'RAX', { base: 'RAX', offset: 1 });
      code.emit('Mov_rm64_r64', count, 'RAX');
      code.emit('Mov_r64_rm64', 'RCX', inBlock(BLOCK.header));
      code.jump('Jne_rel32_64', goesOn);
      code.emit('Cmp_r64_rm64', 'RAX', { base: 'RCX', offset: HEADER.haltAt });
      code.jump('Jne_rel32_64', goesOn);
      code.emit('Int3');
      code.place(goesOn);
      code.emit('Cmp_r64_rm64', 'RAX', { base: 'RCX', offset: HEADER.limit });
      code.jump('Ja_rel32_64', done);
      code.emit('Cmp_rm32_imm8', inBlock(BLOCK.isBusy), 0);
      code.jump('Jne_rel32_64', done);
      append(code);
      code.place(done);
    });
    code.emit('Add_AL_imm8', 'AL', 0x7f);
    code.emit('Sahf');
  });
  code.emit('Retnq');
  return code.finish();
}
