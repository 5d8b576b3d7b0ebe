// Tells optimized functions from those built at -O0. A doubt counts as optimized, which only costs analysis.
import type { DebugFunction } from './model';

/** An optional endbr64, `push %rbp`, `mov %rsp,%rbp`. */
const FRAME_POINTER_PROLOGUE = /^(?:f30f1efa)?554889e5/;

function hasLocationLists(fn: DebugFunction): boolean {
  return fn.root.body.variables.some((variable) => variable.location.kind === 'list');
}

function keepsFramePointer(fn: DebugFunction): boolean {
  return FRAME_POINTER_PROLOGUE.test(Buffer.from(fn.unit.module.bytesAt(fn.entry, 8) ?? []).toString('hex'));
}

export function isOptimized(fn: DebugFunction, describesAllCalls: boolean, dwarfVersion: number): boolean {
  const { compiler, producer } = fn.unit;
  // clang records no flags, but promises call sites exactly when it optimizes, given DWARF 4 or later.
  if (compiler === 'clang' && dwarfVersion >= 4) return describesAllCalls || !keepsFramePointer(fn);
  if (compiler === 'gcc' && producer.includes(' -')) {
    const level = producer.match(/ -O\S*/g)?.at(-1) ?? ' -O0';
    // A pragma or attribute can optimize one function of an unoptimized unit.
    return (
      level !== ' -O0' ||
      (!keepsFramePointer(fn) && !producer.includes('-fomit-frame-pointer')) ||
      fn.callSites.length > 0
    );
  }
  return describesAllCalls || fn.callSites.length > 0 || hasLocationLists(fn) || !keepsFramePointer(fn);
}
