"""Arms the probes before the program moves and settles them when it stops.

A passing counts once the thread has left the address. So one that was recorded just before a stop is taken back, and
recorded afresh when the thread goes on. Where it cannot be known whether a passing was seen, the history says so.
"""

import collections

import gdb

from .probe_patches import Patches, gdb_allows_patches, trap_addresses
from .probe_pool import Pool
from .signal_handling import is_one_thread_without_hidden_handlers, stops_on
from .stepping_over import step_in_place
from .traps import trap_at

FAULTS = ("SIGSEGV", "SIGBUS", "SIGFPE", "SIGILL")
NEVER_DELIVERED = (None, "SIGSTOP", "SIGTRAP", "0")

# The thread that caused a stop. gdb steps over a trap at `pc`, unless the thread was moved there from a stub.
Halt = collections.namedtuple("Halt", "thread pc was_moved signal")


def position():
    try:
        pc = gdb.newest_frame().pc()
    except gdb.error:
        # To make a frame object gdb looks at the caller, whose debug information it may be unable to read.
        gdb.execute("frame 0", to_string=True)
        pc = int(gdb.parse_and_eval("$pc"))
    return gdb.selected_thread().global_num, pc


class Session:
    def __init__(self):
        self.pool = Pool()
        self.generation = 0
        self.halt = None
        # What the engine must know of the last halt that gdb did not say.
        self.report = None
        self.is_armed = False
        # The run has no stubs, and traps only on its way.
        self.is_short = False
        self.unfit_program = None
        # The engine's traps that are not as it left them.
        self.altered_traps = []

    def survey(self, shape, start_afresh, asks_of_faults):
        patches = self.pool.patches
        if patches and (start_afresh or patches.arena.is_full()) and not patches.filters.faulted:
            self.release()
        if not gdb_allows_patches() or self.unfit_program == self._program():
            return None
        try:
            if not self.pool.patches:
                self.pool.patches = Patches(shape)
            elif not self.pool.patches.has_looked:
                self.pool.patches.look()
        except BlockingIOError:
            return None
        except (OSError, ImportError):
            self.unfit_program = self._program()
            return None
        # A handler should see the program's own address.
        reentries = self.pool.patches.reentries() + ([self.halt.pc] if self._delivers_signal() else [])
        replaceable, fixed = trap_addresses()
        return {
            "generation": self.generation,
            "breakpoints": replaceable,
            "traps": fixed,
            "reentries": reentries,
            "pc": position()[1],
            "stopsOnFaults": asks_of_faults and stops_on("SIGSEGV") and stops_on("SIGBUS"),
        }

    def arm(self, new_stubs, stubs, allowances, only, motion, is_new_run):
        """`only` are the probes that the program can come to, or None for all."""
        pool, patches = self.pool, self.pool.patches
        if is_new_run:
            pool.renew_budget()
        self.is_short = only is not None and self._runs_alone()
        positions, patched = dict([position()]), ()
        if patches and self.is_short:
            self._excuse(self._passed(positions), motion)
            patches.filters.passed, patches.has_looked = {}, False
        elif patches:
            if not patches.has_looked:
                patches.look()
            positions = {thread: registers["rip"] for thread, registers in patches.threads.items()}
            for description in new_stubs:
                patches.add(description)
            passed = self._passed(positions)
            patches.apply(stubs, passed)
            patches.filters.arm(allowances if stubs else [])
            self._excuse(passed, motion)
            patched = {address for stub in patches.applied for address in stub.probed}
        for address, watch in pool.watches.items():
            if is_new_run or address in patched:
                pool.reinstate(watch)
            if address in patched:
                watch.patched_layouts[watch.layout["id"]] = watch.layout
            needs_trap = address in only if self.is_short else address not in patched
            if not needs_trap:
                self._give_up_trap(watch, positions)
            watch.set_trapped(needs_trap and not watch.is_withdrawn, pool.on_hit)
        self._leave_traps(motion)
        step_in_place("probes", any(each.is_trapped and each.layout["isRipRelative"] for each in pool.watches.values()))
        self.is_armed = True

    def settle(self, signal):
        was_armed, self.is_armed = self.is_armed, False
        was_short, self.is_short = self.is_short, False
        for trap in self.altered_traps:
            if trap.is_valid():
                trap.enabled = True
                trap.excused.clear()
        self.altered_traps = []
        self.check_process()
        self.halt = Halt(*position(), False, signal)
        self.report = {"pc": self.halt.pc, "isHit": False, "hasPassed": None, "skipped": []}
        try:
            if self.pool.patches and not was_short:
                self._remove_patches()
            self._take_back_last_passing()
        except Exception:
            was_armed = False
            raise
        finally:
            if not was_armed:
                self.pool.forget()

    def note_change(self, loses_history):
        """The user has changed registers or memory, or has called a function."""
        if self.pool.patches:
            self.pool.patches.has_looked = False
        if loses_history:
            self.pool.forget()

    def check_process(self):
        """After an exec or dlclose, or in a second process, an old address may be the middle of an instruction."""
        has_several = sum(inferior.pid != 0 for inferior in gdb.inferiors()) > 1
        for watch in self.pool.watches.values():
            if has_several or not watch.objfile.is_valid():
                watch.withdraw()
        if self.pool.patches and not self.pool.patches.is_current():
            self.drop_patches()

    def drop_patches(self):
        patches, self.pool.patches = self.pool.patches, None
        if patches:
            patches.filters.disarm()
            patches.process.close()
            self.generation += 1
        for watch in self.pool.watches.values():
            watch.patched_layouts.clear()
        self.pool.forget()

    def release(self):
        if self.pool.patches:
            self.pool.new_epoch()
            try:
                self.pool.patches.release()
            except OSError:
                return
            self.drop_patches()

    def _program(self):
        return gdb.selected_inferior().pid, gdb.objfiles()[0]

    def _delivers_signal(self):
        return self.halt is not None and self.halt.signal not in NEVER_DELIVERED

    def _runs_alone(self):
        """Whether nothing but the thread's next instructions can run before gdb stops it."""
        inferiors = gdb.inferiors()
        if len(inferiors) > 1 or inferiors[0].connection.type != "native" or self._delivers_signal():
            return False
        return is_one_thread_without_hidden_handlers(inferiors[0].pid)

    def _passed(self, positions):
        """The engine judges the breakpoints at a halt, and a filter may have tested them for other threads."""
        passed = dict(self.pool.patches.filters.passed)
        if self.halt and not self._delivers_signal():
            passed[self.halt.thread] = self.halt.pc
        return {thread: pc for thread, pc in passed.items() if positions.get(thread) == pc}

    def _excuse(self, passed, motion):
        """gdb would report a trap under a thread that was moved out of a stub as a new hit."""
        for thread, pc in passed.items():
            trap = trap_at(pc)
            if trap and trap.enabled and (thread != self.halt.thread or self.halt.was_moved):
                self.altered_traps.append(trap)
                trap.excused.add(thread)
                trap.enabled = motion != "instruction" or thread != position()[0]

    def _give_up_trap(self, watch, positions):
        """A stub would count again a passing that the trap has counted early."""
        if watch.is_trapped:
            for activation, address in list(self.pool.last_trap.items()):
                if address == watch.address:
                    del self.pool.last_trap[activation]
                    reentries = self.pool.patches.reentries() if self.pool.patches else ()
                    if address == positions.get(activation[0]) or address in reentries:
                        watch.lose(activation[0], self.pool.new_epoch())

    def _leave_traps(self, motion):
        """gdb takes a thread off the trap that it stopped at without telling the trap."""
        pool, halt, here = self.pool, self.halt, position()
        for thread, pc in {here, halt[:2] if halt else here}:
            watch = pool.watches.get(pc)
            if watch is None or not watch.is_trapped:
                continue
            if not halt or here != halt[:2] or watch.layout["repeats"]:
                watch.lose(thread, pool.new_epoch())
                if watch.layout["repeats"] and (thread, pc) == here:
                    pool.is_repeating(pool.activation(watch))
            elif not halt.was_moved:
                pool.record(watch)
            elif motion == "instruction":
                # The step would end at this trap without having moved.
                pool.record(watch)
                watch.set_trapped(False)
                for other in pool.patches.threads.keys() - {thread} if pool.patches else ():
                    watch.lose(other, pool.new_epoch())

    def _take_back_last_passing(self):
        pool, halt = self.pool, self.halt
        watch = pool.watches.get(halt.pc)
        if watch is None or not watch.is_trapped or halt.was_moved:
            return
        activation = pool.activation(watch)
        if pool.last_trap.get(activation) == watch.address:
            del pool.last_trap[activation]
            is_after_system_call = int(gdb.newest_frame().read_register("orig_rax")) >= 0
            if halt.signal in (None, *FAULTS) and not is_after_system_call and not watch.layout["repeats"]:
                watch.retract(activation)
            else:
                watch.lose(halt.thread, pool.new_epoch())

    def _remove_patches(self):
        pool, patches = self.pool, self.pool.patches
        patches.filters.disarm()
        for stub in patches.remove():
            for address in stub.probed:
                pool.watches[address].forget(pool.new_epoch())
        left = patches.leave_stubs()
        for thread, mark, _ in left:
            self._take_back_record(thread, mark, True)
        for thread, mark in patches.leave_stubs_under_handlers():
            self._take_back_record(thread, mark, False)
        thread, pc = position()
        self.halt = self.halt._replace(pc=pc, was_moved=pc != self.halt.pc)
        filters = patches.filters
        self.report.update(pc=pc, skipped=filters.settle(left))
        if pc in filters.addresses:
            self.report["hasPassed"] = thread in filters.passed
        filters.addresses.clear()
        if thread in filters.faulted and self.halt.signal in FAULTS:
            filters.faulted.remove(thread)
            gdb.execute("queue-signal 0", to_string=True)
            self.halt = self.halt._replace(signal=None)
            self.report["isHit"] = True

    def _take_back_record(self, thread, mark, is_newest):
        watch = self.pool.watches.get(mark.address)
        layout = watch and mark.phase in ("opened", "written") and watch.patched_layouts.get(mark.layout)
        if layout and not (is_newest and self.pool.patches.retract(thread, layout, mark.phase == "written")):
            watch.lose(thread, self.pool.new_epoch())
