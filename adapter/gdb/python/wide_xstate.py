"""Lets gdb 12 and 13 write vector registers, and so call functions, on processors with AMX.

Linux takes a thread's extended state only whole, and these versions offer only the part that they know. So gdb's own
calls of ptrace are routed through here, and such a write is filled up with the rest of the thread's state.
"""

import re
import struct

import gdb

PTRACE_GETREGSET, PTRACE_SETREGSET, NT_X86_XSTATE = 0x4204, 0x4205, 0x202
DT_PLTRELSZ, DT_STRTAB, DT_SYMTAB, DT_JMPREL = 2, 5, 6, 23
SYMBOL_SIZE = 24
MAX_STATE_BYTES = 1 << 16

# What gdb's code points to must outlive this module's start.
_kept = []


def _is_needed():
    if not re.match(r"\D*1[23]\.", gdb.VERSION):
        return False
    with open("/proc/cpuinfo") as lines:
        return "amx_tile" in next((line for line in lines if line.startswith("flags")), "")


def _import_slot(ctypes, name):
    """Where gdb keeps the address of a library function. glibc's handle of a program is its link map."""
    base, _, dynamic = struct.unpack("3Q", ctypes.string_at(ctypes.CDLL(None)._handle, 24))
    tags = {}
    while 0 not in tags:
        tag, tags[tag] = struct.unpack("2Q", ctypes.string_at(dynamic, 16))
        dynamic += 16
    if DT_JMPREL not in tags or tags[DT_JMPREL] < base:
        return None
    for offset, _, symbol, _ in struct.iter_unpack("QIIq", ctypes.string_at(tags[DT_JMPREL], tags[DT_PLTRELSZ])):
        name_at = ctypes.c_uint32.from_address(tags[DT_SYMTAB] + symbol * SYMBOL_SIZE).value
        if ctypes.string_at(tags[DT_STRTAB] + name_at) == name:
            return base + offset
    return None


def _dispatcher(write_state, ptrace):
    """Machine code, since gdb also calls ptrace after a vfork, where Python must not run."""

    def jump(target):
        return b"\x49\xbb" + struct.pack("Q", target) + b"\x41\xff\xe3"  # mov r11, target; jmp r11

    def unless_equal(compare, value, skipped):
        return compare + struct.pack("I", value) + bytes([0x75, len(skipped)]) + skipped

    cmp_edi, cmp_edx = b"\x81\xff", b"\x81\xfa"
    to_write_state = unless_equal(cmp_edx, NT_X86_XSTATE, jump(write_state))
    return unless_equal(cmp_edi, PTRACE_SETREGSET, to_write_state) + jump(ptrace)


def _install():
    import ctypes
    import mmap

    slot = _import_slot(ctypes, b"ptrace")
    if slot is None:
        return
    libc = ctypes.CDLL(None)
    word, iovec = ctypes.c_void_p, ctypes.c_size_t * 2
    signature = ctypes.CFUNCTYPE(ctypes.c_long, ctypes.c_int, ctypes.c_int, word, word, use_errno=True)
    ptrace = signature(("ptrace", libc))

    @signature
    def write_state(request, thread, kind, offered):
        part, size = iovec.from_address(offered)
        state = ctypes.create_string_buffer(MAX_STATE_BYTES)
        whole = iovec(ctypes.addressof(state), MAX_STATE_BYTES)
        if ptrace(PTRACE_GETREGSET, thread, kind, whole) < 0:
            return -1
        ctypes.memmove(state, part, min(size, whole[1]))
        return ptrace(request, thread, kind, whole)

    page = mmap.mmap(-1, mmap.PAGESIZE, mmap.MAP_PRIVATE, mmap.PROT_READ | mmap.PROT_WRITE | mmap.PROT_EXEC)
    page.write(_dispatcher(ctypes.cast(write_state, word).value, ctypes.cast(ptrace, word).value))
    _kept.extend([page, write_state])
    if libc.mprotect(word(slot & -mmap.PAGESIZE), word(mmap.PAGESIZE), mmap.PROT_READ | mmap.PROT_WRITE) == 0:
        word.from_address(slot).value = ctypes.addressof(ctypes.c_char.from_buffer(page))


try:
    if _is_needed():
        _install()
except (ImportError, OSError):
    pass  # gdb then reports each write that fails.
