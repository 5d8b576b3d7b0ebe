"""Jumps to stubs. They are in the code only while the program runs, and no stopped thread is ever inside a stub."""

import bisect
import collections
import re
import time

import gdb

from .probe_arena import Arena, why_unfit
from .probe_filters import Filters, Pad
from .probe_process import NO_SYSTEM_CALL, Process
from .probe_watches import ProbeTrap, register_name
from .traps import Trap

# The state at `offset` in a stub, and up to the next mark. stubs.ts describes the fields.
Mark = collections.namedtuple("Mark", "offset address depth saved phase layout")
ARITHMETIC_FLAGS = 0x8D5

CONTEXT_REGISTERS = "r8 r9 r10 r11 r12 r13 r14 r15 rdi rsi rbp rbx rdx rax rcx rsp rip eflags".split()
CONTEXT_REGISTERS_OFFSET = 40
DEEPEST_HANDLER = 10000
JUMP_TO_SELF = b"\xeb\xfe"
WATCHPOINTS = (gdb.BP_WATCHPOINT, gdb.BP_HARDWARE_WATCHPOINT, gdb.BP_READ_WATCHPOINT, gdb.BP_ACCESS_WATCHPOINT)


class Stub:
    def __init__(self, description):
        self.start, self.end, self.at = description["start"], description["end"], description["at"]
        self.original, self.patch, self.code = (bytes.fromhex(description[key]) for key in ("original", "patch", "code"))
        self.marks = [Mark(*fields) for fields in description["marks"]]
        self.probed = description["probed"]
        self.pads = description["pads"]

    def mark_at(self, pc):
        return self.marks[bisect.bisect_right([mark.offset for mark in self.marks], pc - self.at) - 1]

    def entry(self, address, has_passed):
        """Where a thread at this address goes on. One that has passed the breakpoints there skips their filter."""
        phase = "tested" if has_passed and any(address == filtered for filtered, _ in self.pads) else "idle"
        return self.at + next(mark.offset for mark in self.marks if mark[1:5] == (address, 0, [], phase))


def gdb_allows_patches():
    """Whether gdb will leave running code alone, and need not make sense of a thread inside a stub."""
    inferior = gdb.selected_inferior()
    return (
        inferior.connection is not None
        and inferior.connection.type == "native"
        and len(gdb.inferiors()) == 1
        and gdb.parameter("follow-fork-mode") == "parent"
        and gdb.parameter("detach-on-fork")
        and not gdb.parameter("non-stop")
        and not gdb.parameter("breakpoint always-inserted")
        and gdb.current_recording() is None
        and not any(each.enabled and each.type in WATCHPOINTS for each in gdb.breakpoints())
    )


def flush_gdb_caches():
    for cache in ("register-cache", "dcache"):
        gdb.execute("maintenance flush " + cache, to_string=True)


def trap_addresses():
    """Those that a filter may stand in for, since only the user's breakpoints want them, and all the others."""
    replaceable, fixed = [], []
    for each in gdb.breakpoints():
        if isinstance(each, Trap):
            owners = [owner for owner, wanted in each.owners.items() if each.address in wanted]
            (replaceable if owners == ["breakpoints"] else fixed).append(int(each.address, 16))
        elif not each.enabled or each.type == gdb.BP_CATCHPOINT or isinstance(each, (ProbeTrap, Pad)):
            continue
        elif hasattr(gdb, "BreakpointLocation"):
            fixed += [location.address for location in each.locations]
        else:
            listing = gdb.execute("info breakpoints %d" % each.number, to_string=True)
            fixed += [int(word, 16) for word in re.findall(r"\b0x[0-9a-f]{16}\b", listing)]
    return replaceable, fixed


class Patches:
    def __init__(self, shape):
        """Raises OSError when the selected process cannot be patched."""
        self.process = Process(gdb.selected_inferior().pid)
        self.program = gdb.objfiles()[0]
        self.stubs = {}
        self.applied = []
        self.look()
        reason = why_unfit(self.process)
        pointers = [registers["fs_base"] for registers in self.threads.values()]
        if reason or any(pointer and self.process.word(pointer + shape["threadSlot"]) for pointer in pointers):
            raise OSError(reason or "the thread descriptors are in use")
        self.arena = Arena(self.process, shape)
        self.filters = Filters(self)

    def is_current(self):
        """False after an exit or exec, and in a child that was followed."""
        return self.program.is_valid() and self.process.pid == gdb.selected_inferior().pid

    def look(self):
        """Reads where each thread is, and where its signal handlers will return to."""
        self.threads, self.tids, self.interrupted = {}, {}, {}
        readable = [each for each in self.process.mappings() if each.permissions[0] == "r"]
        for thread in gdb.selected_inferior().threads():
            try:
                registers = self.process.registers(thread.ptid[1])
            except ProcessLookupError:
                continue
            number = thread.global_num
            self.threads[number], self.tids[number] = registers, thread.ptid[1]
            self.interrupted[number] = self.process.interrupted_addresses(registers["rsp"], readable)
        self.has_looked = True

    def reentries(self):
        """The addresses of the program's own code at which a thread may come back from a handler."""
        addresses = set().union(*self.interrupted.values())
        return [stub.end if stub else address for address in addresses for stub in [self.stub_at(address)]]

    def stub_at(self, pc):
        if self.arena.has_code_at(pc):
            return next((stub for stub in self.stubs.values() if stub.at <= pc < stub.at + len(stub.code)), None)
        return None

    def block_of(self, thread):
        return self.arena.block_of(self.threads[thread]["fs_base"]) if thread in self.threads else None

    def shares_block(self, thread):
        """Also true of threads made by a bare clone, which have one descriptor between them."""
        pointers = [registers["fs_base"] for registers in self.threads.values()]
        return not self.arena.is_private(self.block_of(thread)) or pointers.count(self.threads[thread]["fs_base"]) > 1

    def add(self, description):
        stub = self.stubs[description["at"]] = Stub(description)
        self.process.write(stub.at, stub.code)

    def apply(self, stub_addresses, passed):
        """Skips code that is not what the file says. A thread among the displaced instructions goes on in the stub."""
        self.has_looked = False
        for stub in (self.stubs[at] for at in stub_addresses if at in self.stubs):
            if self.process.holds(stub.start, stub.original):
                self.process.write(stub.start, stub.patch)
                self.applied.append(stub)
        for thread, registers in self.threads.items():
            pc = registers["rip"]
            stub = next((stub for stub in self.applied if stub.start <= pc < stub.end), None)
            has_passed = passed.get(thread) == pc
            if stub and (pc > stub.start or has_passed and stub.pads):
                self._set_registers(thread, dict(registers, rip=stub.entry(pc, has_passed)))

    def remove(self):
        """Returns the stubs whose patches had vanished, as when a library is unloaded."""
        vanished = [stub for stub in self.applied if not self.process.holds(stub.start, stub.patch)]
        for stub in self.applied:
            if stub not in vanished:
                self.process.write(stub.start, stub.original[: len(stub.patch)])
        if self.applied:
            flush_gdb_caches()
        self.applied = []
        return vanished

    def remove_while_running(self):
        """Threads wait at each patch's first two bytes while the rest changes. The stubs stay for those in them."""
        self.process.set_word(self.arena.address + self.arena.shape["isLiveField"], 0)
        intact = [stub for stub in self.applied if self.process.holds(stub.start, stub.patch)]
        for stub in intact:
            self.process.write(stub.start, JUMP_TO_SELF)
        time.sleep(0.001)
        for stub in intact:
            self.process.write(stub.start + 2, stub.original[2 : len(stub.patch)])
        time.sleep(0.001)
        for stub in intact:
            self.process.write(stub.start, stub.original[:2])

    def leave_stubs(self):
        """Takes each thread back to the start of the instruction that it was at. Returns (thread, mark, flags)."""
        self.look()
        left = []
        for thread, registers in self.threads.items():
            stub = self.stub_at(registers["rip"])
            if stub:
                mark = stub.mark_at(registers["rip"])
                self._set_registers(thread, dict(self._undone(registers, mark), orig_rax=NO_SYSTEM_CALL))
                left.append((thread, mark, registers["eflags"]))
        return left

    def leave_stubs_under_handlers(self):
        """The same for the contexts that signals have interrupted. Returns (thread, mark)."""
        left = []
        for thread, addresses in list(self.interrupted.items()):
            if any(self.stub_at(address) for address in addresses):
                left += [(thread, mark) for mark in self._leave_under_handlers(thread)]
                self.look()
        return left

    def retract(self, thread, layout, has_time):
        rule, store = layout["frameRule"], layout["store"]
        cfa = self.threads[thread][register_name(rule["register"])] + rule["offset"]
        return self.arena.retract(self.block_of(thread), store, cfa - store["keyBelowFrame"], has_time)

    def release(self):
        """Unmaps everything, unless a signal handler may still return into a stub."""
        self.look()
        if self.filters.faulted:
            gdb.execute("handle SIGSEGV SIGBUS nopass", to_string=True)
        if any(self.stub_at(address) for addresses in self.interrupted.values() for address in addresses):
            raise OSError("A stub is in use")
        self.arena.unmap()

    def _undone(self, registers, mark):
        stack_pointer = registers["rsp"] + mark.depth
        undone = dict(registers, rip=mark.address, rsp=stack_pointer)
        undone.update((register_name(number), self.process.word(stack_pointer - depth)) for number, depth in mark.saved)
        undone["eflags"] = registers["eflags"] & ~ARITHMETIC_FLAGS | undone["eflags"] & ARITHMETIC_FLAGS
        return undone

    def _set_registers(self, thread, registers):
        self.process.set_registers(self.tids[thread], registers)
        self.threads[thread] = registers
        flush_gdb_caches()

    def _leave_under_handlers(self, number):
        selected = gdb.selected_thread()
        next(thread for thread in gdb.selected_inferior().threads() if thread.global_num == number).switch()
        marks = []
        try:
            for context in iter(self._context_in_stub, None):
                fields = {name: context + 8 * index for index, name in enumerate(CONTEXT_REGISTERS)}
                registers = {name: self.process.word(field) for name, field in fields.items()}
                marks.append(self.stub_at(registers["rip"]).mark_at(registers["rip"]))
                for name, value in self._undone(registers, marks[-1]).items():
                    self.process.set_word(fields[name], value)
                flush_gdb_caches()
        except gdb.error:
            pass  # The stack does not unwind that far, so the context stays, and `reentries` protects it.
        finally:
            selected.switch()
        return marks

    def _context_in_stub(self):
        frame = gdb.newest_frame()
        while frame is not None and frame.level() < DEEPEST_HANDLER:
            if frame.type() == gdb.SIGTRAMP_FRAME:
                context = int(frame.read_register("rsp")) + CONTEXT_REGISTERS_OFFSET
                if self.stub_at(self.process.word(context + 8 * CONTEXT_REGISTERS.index("rip"))):
                    return context
            frame = frame.older()
        return None
