"""Stubs that test a breakpoint's condition, and the engine's traps that they stand in for while the program runs."""

import signal
import struct

import gdb

from .traps import trap_at

SIGN_FLAG = 0x80
FAULTS = (signal.SIGSEGV, signal.SIGBUS)


class Pad(gdb.Breakpoint):
    """Where a filter goes when its condition holds."""

    def __init__(self, address):
        super().__init__("*0x%x" % address, internal=True)


class Filters:
    def __init__(self, patches):
        self.patches = patches
        self.pads = {}
        # The addresses filtered in this run, and the first value of each counter.
        self.addresses = set()
        self.allowances = []
        # For each thread, the address whose breakpoints it has already been tested for.
        self.passed = {}
        # Threads that a bad pointer in a condition has stopped. gdb reports them one stop at a time.
        self.faulted = set()

    def arm(self, allowances):
        patches = self.patches
        self.allowances = allowances
        for counter, allowance in enumerate(allowances):
            patches.process.set_word(self._counter(counter), allowance)
        for stub in patches.applied:
            for address, pad in stub.pads:
                self.addresses.add(address)
                if pad not in self.pads:
                    self.pads[pad] = Pad(pad)
                self.pads[pad].enabled = True
                self._enable_trap(address, False)

    def disarm(self):
        for pad in self.pads.values():
            pad.enabled = False
        for address in self.addresses:
            self._enable_trap(address, True)

    def settle(self, left):
        """Takes the threads that were in stubs. Returns how many hits each counter let by."""
        self.passed = {}
        for thread, mark, flags in left:
            if mark.address not in self.addresses or mark.phase == "idle":
                continue
            if mark.phase == "testing":
                number, code = self.patches.process.stop_signal(self.patches.tids[thread])
                if number in FAULTS and code > 0:
                    self.faulted.add(thread)
            elif mark.phase != "counting" or not flags & SIGN_FLAG:
                self.passed[thread] = mark.address
        allowances, self.allowances = self.allowances, []
        return [allowance - self._remaining(counter) for counter, allowance in enumerate(allowances)]

    def _remaining(self, counter):
        return max(0, *struct.unpack("<q", self.patches.process.read(self._counter(counter), 8)))

    def _counter(self, index):
        arena = self.patches.arena
        return arena.address + arena.shape["countersField"] + index * arena.shape["counterSize"]

    def _enable_trap(self, address, is_enabled):
        trap = trap_at(address)
        if trap:
            trap.enabled = is_enabled
