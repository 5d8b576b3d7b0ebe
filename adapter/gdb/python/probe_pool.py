"""The passings of one process, whether traps or stubs saw them, on one clock for each thread.

A thread counts on the shared clock until it claims a block of the arena, and from then on in that block.
`new_epoch` moves all clocks to one time that is later than any so far.
"""

import re

import gdb

from .probe_watches import Passing, Watch, read_values, register_value

RCX = 2
# At about 0.2 ms each, a second between two stops.
TRAP_BUDGET = 5000
HITS_ALWAYS_ALLOWED = 16


def is_back_from_handler(thread, address):
    """A signal that arrives while gdb steps over a trap makes the thread meet that trap twice."""
    waiting = gdb.execute("maintenance info breakpoints 0", to_string=True)
    return re.search(r"high-priority step resume .*0x0*%x\b.* thread (\d+\.)?%d\b" % (address, thread), waiting)


class Pool:
    def __init__(self):
        self.watches = {}
        self.patches = None
        self.clock = 0
        self.hits = 0
        self.is_in_call = False
        self.thread_since = {}
        # For each activation, the last trap that it recorded. It may not have left that address yet.
        self.last_trap = {}
        # For each activation at a repeated string instruction, rcx when it was last seen there.
        self.repeats_left = {}

    def now(self):
        return max(self.clock, self.patches.arena.latest_time() if self.patches else 0)

    def new_epoch(self):
        self.clock = self.now() + 1
        if self.patches:
            self.patches.arena.set_clocks(self.clock)
        return self.clock

    def forget(self):
        time = self.new_epoch()
        self.last_trap.clear()
        for watch in self.watches.values():
            watch.forget(time)

    def watch(self, layouts, dropped, is_at_start):
        for address in dropped:
            if address in self.watches:
                self.watches.pop(address).delete()
        time = self.new_epoch()
        for layout in layouts:
            address = layout["address"]
            if address not in self.watches:
                self.watches[address] = Watch(address, 0 if is_at_start else time)
            self.watches[address].layout = layout

    def renew_budget(self):
        self.hits = 0
        for watch in self.watches.values():
            watch.hits = 0

    def reinstate(self, watch):
        if watch.is_withdrawn:
            watch.is_withdrawn = False
            watch.forget(self.new_epoch())

    def on_hit(self, watch):
        self.hits += 1
        watch.hits += 1
        # The hottest meet the shrinking remainder first. One that has been too hot before gets less of it.
        if watch.hits > max(HITS_ALWAYS_ALLOWED, (TRAP_BUDGET - self.hits) >> 2 * watch.withdrawals):
            watch.withdraw()
        elif not self.is_in_call:
            self.record(watch)

    def activation(self, watch):
        """Of the selected thread, which must be at the watched address."""
        rule = watch.layout["frameRule"]
        return gdb.selected_thread().global_num, register_value(gdb.newest_frame(), rule["register"]) + rule["offset"]

    def record(self, watch):
        frame = gdb.newest_frame()
        activation = self.activation(watch)
        try:
            values = read_values(frame, activation[1], watch.layout["reads"])
        except gdb.error:
            watch.lose(activation[0], self._tick(frame))
            return
        earlier = watch.passings.get(activation)
        if watch.layout["repeats"] and self.is_repeating(activation):
            return
        if earlier and earlier[-1].values == values and is_back_from_handler(activation[0], watch.address):
            return
        watch.add(activation, Passing(self._tick(frame), watch.layout["id"], values))
        self.last_trap[activation] = watch.address

    def is_repeating(self, activation):
        """gdb steps over a repeated instruction one element at a time, and meets the trap again for each."""
        left = register_value(gdb.newest_frame(), RCX)
        was_left = self.repeats_left.get(activation)
        self.repeats_left[activation] = left
        return left > 0 and was_left == left + 1

    def history(self, activation, address, is_there):
        """`is_there`: the activation stands at the address, so a trap may have counted a passing too early."""
        watch = self.watches.get(address)
        if watch is None or watch.is_withdrawn:
            return {"state": "withdrawn" if watch else "unwatched"}
        passings, since = watch.trapped_passings(activation)
        since = max(since, self.thread_since.get(activation[0], 0))
        if is_there and self.last_trap.get(activation) == address:
            since = self.now()
        block = watch.patched_layouts and self.patches.block_of(activation[0])
        if block and self.patches.shares_block(activation[0]):
            since = self.now()
        elif block:
            for layout in watch.patched_layouts.values():
                store = layout["store"]
                records, lost = self.patches.arena.records(block, store, activation[1] - store["keyBelowFrame"])
                passings += [Passing(time, layout["id"], values) for time, values in records]
                since = max(since, lost)
        kept = [[time, layout, values.hex()] for time, layout, values in sorted(passings) if time > since]
        return {"state": "watched", "completeSince": since, "passings": kept}

    def _tick(self, frame):
        block = self.patches and self.patches.arena.block_of(int(frame.read_register("fs_base")))
        if block:
            return self.patches.arena.tick(block)
        self.clock += 1
        return self.clock
