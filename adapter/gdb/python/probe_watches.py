"""What is known of each probed address: since when it is watched, and the passings that its trap has seen."""

import collections
import struct

import gdb

GENERAL = "rax rdx rcx rbx rsi rdi rbp rsp r8 r9 r10 r11 r12 r13 r14 r15".split()
XMM0, FLAGS = 17, 49
WORD = 2**64

PASSINGS_KEPT = 256
ACTIVATIONS_KEPT = 4096

Passing = collections.namedtuple("Passing", "time layout values")


def register_name(number):
    return "eflags" if number == FLAGS else GENERAL[number]


def register_value(frame, number):
    return int(frame.read_register(register_name(number))) % WORD


def read_values(frame, cfa, reads):
    """Each value takes a whole number of words, as in a stub's record."""
    values = b""
    for read in reads:
        if read["kind"] == "stack":
            size = read["size"]
            values += bytes(gdb.selected_inferior().read_memory(cfa + read["offset"], size)) + bytes(-size % 8)
        elif XMM0 <= read["register"] < XMM0 + 16:
            halves = frame.read_register("xmm%d" % (read["register"] - XMM0))["v2_int64"]
            values += struct.pack("<2q", int(halves[0]), int(halves[1]))
        else:
            values += struct.pack("<Q", register_value(frame, read["register"]))
    return values


def objfile_at(address):
    name = gdb.solib_name(address) or gdb.current_progspace().filename
    try:
        return gdb.lookup_objfile(name)
    except ValueError:
        return gdb.objfiles()[0]


class ProbeTrap(gdb.Breakpoint):
    def __init__(self, watch, on_hit):
        super().__init__("*0x%x" % watch.address, internal=True)
        self.watch = watch
        self.on_hit = on_hit

    def stop(self):
        # gdb would stop the program for an exception.
        try:
            self.on_hit(self.watch)
        except Exception:
            self.watch.withdraw()
        return False


class Watch:
    def __init__(self, address, since):
        self.address = address
        self.objfile = objfile_at(address)
        self.layout = None
        # By id, the layouts under which stubs have recorded.
        self.patched_layouts = {}
        self.trap = None
        self.is_withdrawn = False
        self.withdrawals = 0
        self.hits = 0
        self.forget(since)

    def forget(self, time):
        self.since = time
        self.thread_since = {}
        self.passings = collections.OrderedDict()

    def lose(self, thread, time):
        """The thread's passings up to this time may be missing."""
        self.thread_since[thread] = max(time, self.thread_since.get(thread, 0))

    @property
    def is_trapped(self):
        return self.trap is not None and self.trap.enabled

    def set_trapped(self, is_trapped, on_hit=None):
        if is_trapped and self.trap is None:
            self.trap = ProbeTrap(self, on_hit)
        elif self.is_trapped != is_trapped:
            self.trap.enabled = is_trapped

    def withdraw(self):
        self.set_trapped(False)
        self.is_withdrawn = True
        self.withdrawals += 1
        self.passings.clear()

    def delete(self):
        if self.trap is not None:
            self.trap.delete()

    def add(self, activation, passing):
        # One more than is reported: its time says how far back the rest are complete.
        self.passings.setdefault(activation, collections.deque(maxlen=PASSINGS_KEPT + 1)).append(passing)
        self.passings.move_to_end(activation)
        if len(self.passings) > ACTIVATIONS_KEPT:
            (thread, _), dropped = self.passings.popitem(last=False)
            if dropped:
                self.lose(thread, dropped[-1].time)

    def retract(self, activation):
        passings = self.passings.get(activation)
        if passings:
            if len(passings) > PASSINGS_KEPT:
                self.lose(activation[0], passings[0].time)
            passings.pop()

    def trapped_passings(self, activation):
        """With the time up to which some may be missing."""
        passings = list(self.passings.get(activation, ()))
        overflow = passings[0].time if len(passings) > PASSINGS_KEPT else 0
        return passings, max(overflow, self.since, self.thread_since.get(activation[0], 0))
