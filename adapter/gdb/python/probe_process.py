"""Direct access to a stopped local process, through gdb's own ptrace attachment but without gdb seeing it."""

import bisect
import collections
import os
import signal
import struct

import gdb

REGISTER_NAMES = (
    "r15 r14 r13 r12 rbp rbx r11 r10 r9 r8 rax rcx rdx rsi rdi orig_rax "
    "rip cs eflags rsp ss fs_base gs_base ds es fs gs"
).split()
REGISTERS = struct.Struct("<%dQ" % len(REGISTER_NAMES))
NO_SYSTEM_CALL = 2**64 - 1

SINGLE_STEP, GET_REGISTERS, SET_REGISTERS = 9, 12, 13
GET_SIGNAL, SET_SIGNAL, GET_MASK, SET_MASK = 0x4202, 0x4203, 0x420A, 0x420B
WAIT_FOR_ANY_THREAD = 0x40000000
TGKILL = 234

# The kernel saves a thread's segment selectors in this word of a signal frame, after its other registers.
SAVED_SELECTORS = struct.pack("<4H", 0x33, 0, 0, 0x2B)
SAVED_RSP, SAVED_RIP = -24, -16
LONGEST_STACK = 64 << 20

Mapping = collections.namedtuple("Mapping", "start end permissions path")


class Process:
    """Every method raises OSError when the process or thread is gone."""

    def __init__(self, pid):
        # Loading this takes a while, and most sessions never come here.
        import ctypes

        self.pid = pid
        self._syscall = None
        self._ctypes = ctypes
        self._libc = ctypes.CDLL(None, use_errno=True)
        self._libc.ptrace.argtypes = [ctypes.c_long, ctypes.c_long, ctypes.c_void_p, ctypes.c_void_p]
        self._memory = open("/proc/%d/mem" % pid, "r+b", buffering=0)

    def close(self):
        self._memory.close()

    def read(self, address, size):
        data = os.pread(self._memory.fileno(), size, address) if address < 2**63 else b""
        if len(data) != size:
            raise OSError("Cannot read 0x%x" % address)
        return data

    def holds(self, address, data):
        try:
            return self.read(address, len(data)) == data
        except OSError:
            return False

    def write(self, address, data):
        if os.pwrite(self._memory.fileno(), data, address) != len(data):
            raise OSError("Cannot write 0x%x" % address)

    def word(self, address):
        return int.from_bytes(self.read(address, 8), "little")

    def set_word(self, address, value):
        self.write(address, value.to_bytes(8, "little"))

    def describe(self, name):
        with open("/proc/%d/%s" % (self.pid, name), errors="replace") as file:
            return file.read()

    def mappings(self):
        rows = (line.split(None, 5) + [""] for line in self.describe("maps").split("\n") if line)
        return [Mapping(*(int(bound, 16) for bound in row[0].split("-")), row[1], row[5]) for row in rows]

    def registers(self, tid):
        return dict(zip(REGISTER_NAMES, REGISTERS.unpack(self._ptrace(GET_REGISTERS, tid, bytes(REGISTERS.size)))))

    def set_registers(self, tid, registers):
        self._ptrace(SET_REGISTERS, tid, REGISTERS.pack(*(registers[name] for name in REGISTER_NAMES)))

    def stop_signal(self, tid):
        """The number and the code of the signal that the thread is stopped with."""
        number, _, code = struct.unpack_from("<3i", self._ptrace(GET_SIGNAL, tid, bytes(128)))
        return number, code

    def system_call(self, number, *arguments):
        """Makes the call in a thread of the program, and leaves that thread as it was."""
        tid = self._idle_thread()
        before = self.registers(tid)
        reason = self._ptrace(GET_SIGNAL, tid, bytes(128))
        mask = self._ptrace(GET_MASK, tid, bytes(8), 8)
        self._syscall = self._syscall or self._system_call_instruction()
        call = dict(before, rip=self._syscall, rax=number, orig_rax=NO_SYSTEM_CALL)
        call.update(zip(("rdi", "rsi", "rdx", "r10", "r8", "r9"), (value % 2**64 for value in arguments)))
        owes_stop = False
        try:
            self._ptrace(SET_MASK, tid, struct.pack("<q", ~(1 << signal.SIGTRAP - 1)), 8)
            self.set_registers(tid, call)
            after = call
            while after["rip"] == call["rip"]:
                self._ptrace(SINGLE_STEP, tid)
                stop = os.WSTOPSIG(os.waitpid(tid, WAIT_FOR_ANY_THREAD)[1])
                if stop not in (signal.SIGTRAP, signal.SIGSTOP):
                    raise OSError("The system call was refused")
                owes_stop |= stop == signal.SIGSTOP
                after = self.registers(tid)
        finally:
            self.set_registers(tid, before)
            self._ptrace(SET_MASK, tid, mask, 8)
            self._ptrace(SET_SIGNAL, tid, reason)
            # gdb sent it, and still expects it.
            if owes_stop:
                self._libc.syscall(TGKILL, self.pid, tid, int(signal.SIGSTOP))
        if after["rax"] >= 2**64 - 4095:
            raise OSError(2**64 - after["rax"], "System call %d failed" % number)
        return after["rax"]

    def interrupted_addresses(self, stack_pointer, readable):
        """Where signal handlers on this stack may return to. Leftovers of earlier signals are included."""
        found, pending, searched = set(), [stack_pointer], set()
        for start in pending:
            above = bisect.bisect(readable, (start + 1,))
            stack = next((each for each in readable[max(0, above - 1) : above + 1] if each.end > start), None)
            # After an overflow the stack pointer is a little below its stack.
            if stack is None or stack in searched or stack.start - start > 1 << 20:
                continue
            searched.add(stack)
            start = max(start, stack.start)
            data = self.read(start, min(stack.end - start, LONGEST_STACK))
            at = data.find(SAVED_SELECTORS, -SAVED_RSP)
            while at >= 0:
                found.add(struct.unpack_from("<Q", data, at + SAVED_RIP)[0])
                pending.append(struct.unpack_from("<Q", data, at + SAVED_RSP)[0])
                at = data.find(SAVED_SELECTORS, at + 8)
        return found

    def _idle_thread(self):
        """One that is stopped for a signal. At a fork, exec or system call event the kernel is not done with it."""
        for thread in [gdb.selected_thread(), *gdb.selected_inferior().threads()]:
            try:
                number, code = self.stop_signal(thread.ptid[1])
            except OSError:
                continue
            if number != signal.SIGTRAP or code <= 0x80:
                return thread.ptid[1]
        raise BlockingIOError("No thread can make a system call just now")

    def _system_call_instruction(self):
        for start, end, permissions, path in reversed(self.mappings()):
            if permissions.startswith("r-x") and (path == "[vdso]" or "/ld-" in path):
                at = self.read(start, end - start).find(b"\x0f\x05")
                if at >= 0:
                    return start + at
        raise OSError("The program has no system call instruction")

    def _ptrace(self, request, tid, data=None, address=0):
        buffer = None if data is None else self._ctypes.create_string_buffer(data, len(data))
        if self._libc.ptrace(request, tid, address, buffer) < 0:
            raise OSError(self._ctypes.get_errno(), "ptrace failed")
        return None if buffer is None else buffer.raw
