"""Puts traced copies of functions into a process that is stopped at its entry point."""

import os
import struct

import gdb

from candor.bridge import helper
from candor.probe_process import Process

OPEN, CLOSE, MMAP = 2, 3, 9
READ, WRITE, EXECUTE = 1, 2, 4
SHARED, PRIVATE, ANONYMOUS, NO_RESERVE, FIXED_NO_REPLACE = 1, 2, 0x20, 0x4000, 0x100000


def register(name):
    return int(gdb.parse_and_eval("(unsigned long) $" + name))


@helper
def install_tracing(images, trace_path, trace_size, name_offset, thread_id_offset):
    process = Process(gdb.selected_inferior().pid)
    try:
        # A static program has no thread descriptor yet.
        descriptor = register("fs_base")
        if descriptor and process.word(descriptor + thread_id_offset) % 2**32 != process.pid:
            raise gdb.GdbError("Only programs that use glibc can be traced.")
        for image in images:
            with open(image["path"], "rb") as source:
                code = source.read()
            start = image["address"]
            process.system_call(MMAP, start, len(code), READ | EXECUTE, PRIVATE | ANONYMOUS | FIXED_NO_REPLACE, -1, 0)
            process.write(start, code)
            for address, patch in image["patches"]:
                process.write(address, bytes.fromhex(patch))
        path = register("rsp") - 8192
        process.write(path, os.fsencode(trace_path) + b"\0")
        file = process.system_call(OPEN, path, os.O_RDWR)
        trace = process.system_call(MMAP, 0, trace_size, READ | WRITE, SHARED | NO_RESERVE, file, 0)
        process.system_call(CLOSE, file)
        process.set_word(register("rsp") + 8, trace + name_offset)
        for image in images:
            process.set_word(image["address"], trace)
    finally:
        process.close()


@helper
def stop_registers():
    return {"pc": register("rip"), "sp": register("rsp")}


@helper
def stack_words(address, count):
    return struct.unpack("<%dQ" % count, gdb.selected_inferior().read_memory(address, 8 * count))


@helper
def stack_addresses(pc, sp, limit):
    """Unwinds as if the thread had these registers, and then gives it back its own."""
    own = stop_registers()
    addresses = []
    try:
        gdb.execute("sharedlibrary", to_string=True)
        gdb.execute("set var $rsp = %d, $rip = %d" % (sp, pc), to_string=True)
        frame = gdb.newest_frame()
        while frame is not None and len(addresses) < limit:
            addresses.append(frame.pc())
            frame = frame.older()
    except gdb.error:
        pass
    gdb.execute("set var $rsp = %d, $rip = %d" % (own["sp"], own["pc"]), to_string=True)
    return addresses
