// Registers go by their DWARF numbers everywhere.
import { FLAGS_REGISTER } from '../machine';

export const RAX = 0;
export const RDX = 1;
export const RCX = 2;
export const RBP = 6;
export const RSP = 7;
export const XMM0 = 17;

const GENERAL_NAMES = ['rax', 'rdx', 'rcx', 'rbx', 'rsi', 'rdi', 'rbp', 'rsp'];
const general = Array.from({ length: 16 }, (_, number) => number);

export const VALUE_REGISTERS: readonly number[] = [...general, ...general.map((number) => XMM0 + number)];
export const CALLEE_SAVED: ReadonlySet<number> = new Set([3, RBP, RSP, 12, 13, 14, 15]);
export const CALL_CLOBBERED: readonly number[] = [...VALUE_REGISTERS, FLAGS_REGISTER].filter(
  (register) => !CALLEE_SAVED.has(register),
);

export function registerSize(register: number): number {
  return register >= XMM0 && register < XMM0 + 16 ? 16 : 8;
}

export function registerName(register: number): string {
  if (register === FLAGS_REGISTER) return 'rflags';
  return GENERAL_NAMES[register] ?? (register < XMM0 ? `r${register}` : `xmm${register - XMM0}`);
}
