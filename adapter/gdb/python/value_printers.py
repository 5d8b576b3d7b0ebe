"""Runs pretty printers, which are other people's code given possibly garbage data, within limits."""

import os
import re
import signal
import sys
import time

import gdb

from candor.value_store import RECORDS, Held, is_readable

CPU_SECONDS = 3
WALL_SECONDS = 20
SKIP_SECONDS = 10
MAX_COUNT = 2**31 - 1
VECTOR_BOUNDS_BITS = 128
LIBSTDCXX_PRINTERS = "/usr/share/gcc/python"
# These read nothing but the object and what they show.
TRANSPARENT = re.compile(
    r"std::(__cxx11::)?(vector<(?!bool,)|(basic_string|basic_string_view|pair|tuple|optional|unique_ptr|bitset)<)"
)

_hung_types = set()
_tried_libstdcxx = False


class PrinterHung(BaseException):
    """Not an Exception, so that a printer's own handlers let it pass."""


def _interrupt(number, frame):
    raise PrinterHung()


def limited(type_name, action):
    """A printer that runs out of time is not used again for that type."""
    timers = (
        (signal.ITIMER_VIRTUAL, signal.SIGVTALRM, CPU_SECONDS),
        (signal.ITIMER_REAL, signal.SIGALRM, WALL_SECONDS),
    )
    try:
        try:
            for timer, number, seconds in timers:
                signal.signal(number, _interrupt)
                signal.setitimer(timer, seconds, 0.1)
            return action()
        finally:
            for timer, _, _ in timers:
                signal.setitimer(timer, 0)
    except PrinterHung:
        _hung_types.add(type_name)
        raise gdb.GdbError("The pretty printer for %s did not finish, so it is turned off." % type_name)


def load_libstdcxx_printers():
    """gdb loads them with libstdc++.so, which a statically linked program lacks."""
    global _tried_libstdcxx
    if _tried_libstdcxx or "libstdcxx" in sys.modules or not os.path.isdir(LIBSTDCXX_PRINTERS):
        return
    _tried_libstdcxx = True
    sys.path.append(LIBSTDCXX_PRINTERS)
    from libstdcxx.v6 import register_libstdcxx_printers

    register_libstdcxx_printers(None)


def as_held(result):
    """Printers may give Python values. Text and lazy strings stay as they are."""
    if isinstance(result, (bool, int, float)):
        result = gdb.Value(result)
    return Held(result) if isinstance(result, gdb.Value) else result


class Printed:
    """A value as its pretty printer shows it."""

    def __init__(self, item, name, printer):
        self.item = item
        self.name = name
        self.printer = printer
        self.hint = self.run(printer.display_hint) if hasattr(printer, "display_hint") else None
        self.has_children = hasattr(printer, "children")
        self.is_transparent = TRANSPARENT.match(name) is not None
        self.used_bits = VECTOR_BOUNDS_BITS if item.holes else item.bits
        self.elements = None
        self.count = None
        self.heading = None
        if is_plain_vector(name):
            self._measure_vector()
        if self.heading is None and hasattr(printer, "to_string"):
            self.heading = as_held(self.run(printer.to_string))
        stated = re.search(r"^std::.* (?:with|of length) (\d+)", self.heading if isinstance(self.heading, str) else "")
        if stated and self.count is None:
            self.count = min(int(stated.group(1)), MAX_COUNT)

    def run(self, action):
        return limited(self.name, action)

    def _measure_vector(self):
        """Gives random access, and keeps a vector that is not yet constructed from being walked."""
        fields = self.item.value["_M_impl"]
        start, finish = fields["_M_start"], fields["_M_finish"]
        self.count, rest = divmod(int(finish) - int(start), start.dereference().type.sizeof)
        is_backed = self.count == 0 or (is_readable(int(start)) and is_readable(int(finish) - 1))
        if rest or not 0 <= self.count <= MAX_COUNT or not is_backed:
            self.count, self.heading = 0, "std::vector that is not valid"
        elif self.item.holes:
            self.heading = "std::vector of length %d" % self.count
        self.elements = start

    def children(self, start, count):
        """Lists (name, child) pairs. In a map the name is the key."""
        end = start + count if self.count is None else min(start + count, self.count)
        if self.elements is not None:
            return [("[%d]" % index, Held((self.elements + index).dereference())) for index in range(start, end)]
        if not self.has_children:
            return []
        # Pages are usually read in order, so go on from the last one.
        if self.item.cursor is None or self.item.cursor[0] > start:
            self.item.cursor = [0, iter(self.run(self.printer.children))]
        cursor, self.item.cursor = self.item.cursor, None
        deadline = time.monotonic() + SKIP_SECONDS
        while cursor[0] < start:
            if time.monotonic() > deadline:
                self.item.cursor = cursor
                raise gdb.GdbError("Reached element %d so far. Ask again to go on." % cursor[0])
            if not self.run(lambda: self._take(cursor, min(start - cursor[0], 200))):
                return []
        taken = self.run(lambda: self._take(cursor, end - start))
        self.item.cursor = cursor
        return taken

    def _take(self, cursor, count):
        taken = []
        try:
            while len(taken) < count:
                name, child = next(cursor[1])
                if self.hint == "map":
                    name, child = as_held(child), next(cursor[1])[1]
                taken.append((name, as_held(child)))
                cursor[0] += 1
        except StopIteration:
            pass
        return taken


def is_plain_vector(name):
    return name.startswith("std::vector<") and not name.startswith("std::vector<bool,")


def printed(item):
    """None for a value without a printer, or with holes that its printer would read."""
    if item.type.code not in RECORDS and item.type.code != gdb.TYPE_CODE_PTR:
        return None
    name = str(item.type.unqualified())
    if name in _hung_types:
        return None
    if item.holes and not (is_plain_vector(name) and all(at >= VECTOR_BOUNDS_BITS for at, _ in item.holes)):
        return None
    try:
        if name.startswith("std::"):
            load_libstdcxx_printers()
        printer = limited(name, lambda: gdb.default_visualizer(item.value))
        return None if printer is None else Printed(item, name, printer)
    except Exception:
        # The plain fields are still worth showing.
        return None
