"""Ways out of a function other than returning: longjmp, C++ exceptions and faults."""

import re
import struct

import gdb

from .bridge import helper

_MASK = (1 << 64) - 1


def _words(address, count):
    return struct.unpack("<%dQ" % count, bytes(gdb.selected_inferior().read_memory(address & _MASK, 8 * count)))


@helper
def longjmp_targets():
    """At the entry of longjmp: the saved pc as glibc scrambles it, and as other C libraries keep it."""
    frame = gdb.newest_frame()
    saved = _words(int(frame.read_register("rdi")), 8)[7]
    (guard,) = _words(int(frame.read_register("fs_base")) + 0x30, 1)
    return [hex(((saved >> 17 | saved << 47) & _MASK) ^ guard), hex(saved)]


@helper
def fault_address():
    try:
        details = gdb.parse_and_eval("$_siginfo")
        # Zero or less means that a process sent the signal; 128 is a fault for which the kernel has no address.
        has_address = 0 < int(details["si_code"]) < 128
        return hex(int(details["_sifields"]["_sigfault"]["si_addr"])) if has_address else None
    except gdb.error:
        return None


@helper
def exception_type():
    """At a throw or catch. The run time's own record names the type even where it has no debug information."""
    try:
        (name,) = _words(int(gdb.parse_and_eval("$_probe_arg1")) + 8, 1)
        mangled = gdb.Value(name).cast(gdb.lookup_type("char").pointer()).string().lstrip("*")
        if not re.fullmatch(r"[\w$.]+", mangled):
            return None
        return gdb.execute("demangle -l c++ _ZTS" + mangled, to_string=True).strip().partition(" for ")[2]
    except (gdb.error, UnicodeError):
        return None
