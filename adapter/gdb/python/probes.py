"""Arms the probes before the program moves and settles them when it stops.

A passing counts once the thread has left the address. So one that was recorded just before a stop is taken back, and
recorded afresh when the thread goes on. Where it cannot be known whether a passing was seen, the history says so.
"""

import collections

import gdb

from candor.bridge import helper
from candor.probe_patches import Patches, breakpoint_addresses, gdb_allows_patches
from candor.probe_pool import Pool

FAULTS = ("SIGSEGV", "SIGBUS", "SIGFPE", "SIGILL")
NEVER_DELIVERED = (None, "SIGINT", "SIGSTOP", "SIGTRAP", "0")

# The thread that caused a stop. gdb steps over a trap at `pc`, unless the thread was moved there from a stub.
Halt = collections.namedtuple("Halt", "thread pc was_moved signal")


class Session:
    def __init__(self):
        self.pool = Pool()
        self.generation = 0
        self.halt = None
        self.is_armed = False
        self.unfit_program = None

    def survey(self, shape, start_afresh):
        if self.pool.patches and (start_afresh or self.pool.patches.arena.is_full()):
            self.release()
        if not gdb_allows_patches() or self.unfit_program == self._program():
            return None
        try:
            if self.pool.patches:
                self.pool.patches.look()
            else:
                self.pool.patches = Patches(shape)
        except (OSError, ImportError):
            self.unfit_program = self._program()
            return None
        threads = self.pool.patches.threads
        reentries = self.pool.patches.reentries()
        # A handler should see the program's own address.
        if self.halt and self.halt.signal not in NEVER_DELIVERED:
            reentries.append(self.halt.pc)
        pc = threads[gdb.selected_thread().global_num]["rip"]
        return {"generation": self.generation, "traps": breakpoint_addresses(), "reentries": reentries, "pc": pc}

    def arm(self, new_stubs, stubs, is_step, is_new_run):
        pool, patches = self.pool, self.pool.patches
        self.is_armed = True
        if is_new_run:
            pool.renew_budget()
        positions = self._positions()
        if patches:
            for description in new_stubs:
                patches.add(description)
            patches.apply(stubs)
        patched = {address for stub in patches.applied for address in stub.probed} if patches else ()
        for address, watch in pool.watches.items():
            if is_new_run or address in patched:
                pool.reinstate(watch)
            if address in patched:
                watch.patched_layouts[watch.layout["id"]] = watch.layout
                self._hand_over_to_stub(watch, positions)
            watch.set_trapped(address not in patched and not watch.is_withdrawn, pool.on_hit)
        self._leave_traps(is_step)

    def settle(self, signal):
        pool = self.pool
        self.check_process()
        if not self.is_armed:
            pool.forget()
        self.is_armed = False
        moved = self._remove_patches()
        thread = gdb.selected_thread().global_num
        self.halt = Halt(thread, gdb.newest_frame().pc(), thread in moved, signal)
        watch = pool.watches.get(self.halt.pc)
        if watch is None or not watch.is_trapped or self.halt.was_moved:
            return
        activation = pool.activation(watch)
        if pool.last_trap.get(activation) == watch.address:
            del pool.last_trap[activation]
            has_just_met_trap = signal in (None, *FAULTS) and int(gdb.newest_frame().read_register("orig_rax")) < 0
            if has_just_met_trap and not watch.layout["repeats"]:
                watch.retract(activation)
            else:
                watch.lose(thread, pool.new_epoch())

    def check_process(self):
        """After an exec or dlclose, an old address may be the middle of some other instruction."""
        for watch in self.pool.watches.values():
            if not watch.objfile.is_valid():
                watch.withdraw()
        if self.pool.patches and not self.pool.patches.is_current():
            self.drop_patches()

    def drop_unloaded(self):
        unloaded = [address for address, watch in self.pool.watches.items() if not watch.objfile.is_valid()]
        for address in unloaded:
            self.pool.watches.pop(address).delete()

    def drop_patches(self):
        patches, self.pool.patches = self.pool.patches, None
        if patches:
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

    def _positions(self):
        threads = self.pool.patches.threads if self.pool.patches else {}
        return {thread: registers["rip"] for thread, registers in threads.items()}

    def _hand_over_to_stub(self, watch, positions):
        """The stub would count again a passing that the trap has counted early."""
        if watch.is_trapped:
            for activation, address in list(self.pool.last_trap.items()):
                if address == watch.address:
                    del self.pool.last_trap[activation]
                    if address == positions.get(activation[0]) or address in self.pool.patches.reentries():
                        watch.lose(activation[0], self.pool.new_epoch())

    def _leave_traps(self, is_step):
        """gdb takes a thread off the trap that it stopped at without telling the trap."""
        pool, halt = self.pool, self.halt
        here = gdb.selected_thread().global_num, gdb.newest_frame().pc()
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
            elif is_step:
                # The step would end at this trap without having moved.
                watch.withdraw()

    def _remove_patches(self):
        """Returns the threads that were taken out of stubs."""
        pool, patches = self.pool, self.pool.patches
        if not patches:
            return ()
        for stub in patches.remove():
            for address in stub.probed:
                pool.watches[address].forget(pool.new_epoch())
        left = patches.leave_stubs()
        for thread, mark, is_newest in left:
            watch = pool.watches.get(mark.address)
            layout = watch and mark.phase in ("opened", "written") and watch.patched_layouts.get(mark.layout)
            if layout and not (is_newest and patches.retract(thread, layout, mark.phase == "written")):
                watch.lose(thread, pool.new_epoch())
        return [thread for thread, _, is_newest in left if is_newest]


session = Session()


@helper
def probes_survey(shape, startAfresh):
    """What patches must keep clear of, or None when there can be none."""
    return session.survey(shape, startAfresh)


@helper
def probes_map_code(near, size):
    try:
        return session.pool.patches.arena.map_code(near, size), session.pool.patches.arena.address
    except OSError:
        return None


@helper
def probes_arm(layouts, dropped, newStubs, stubs, isStep, isNewRun):
    """Returns how many addresses are watched, and how many of them by stubs."""
    session.drop_unloaded()
    session.pool.watch(layouts, dropped)
    session.arm(newStubs, stubs, isStep, isNewRun)
    patched = sum(len(stub.probed) for stub in session.pool.patches.applied) if session.pool.patches else 0
    return {"watched": len(session.pool.watches), "patched": patched}


@helper
def probes_disarm():
    """For when the program did not move after all."""
    if session.is_armed:
        halt = session.halt
        session.settle(None)
        session.halt = halt


@helper
def probes_histories(thread, cfa, addresses, pc):
    return [session.pool.history((thread, cfa), address, address == pc) for address in addresses]


@helper
def probes_forget():
    session.pool.forget()


@helper
def probes_release():
    session.pool.watch([], list(session.pool.watches))
    session.release()


def on_stop(event):
    if session.pool.watches or session.pool.patches:
        session.settle(getattr(event, "stop_signal", None))
    else:
        session.is_armed = False
        thread = gdb.selected_thread()
        session.halt = thread and Halt(thread.global_num, gdb.newest_frame().pc(), False, getattr(event, "stop_signal", None))


def on_new_thread(event):
    """It may have the stack and the block of a thread that has ended, or the frames of a parent process."""
    pool, thread = session.pool, event.inferior_thread
    time = pool.clock
    if pool.patches and pool.patches.process.pid == thread.ptid[0]:
        try:
            block = pool.patches.arena.block_of(pool.patches.process.registers(thread.ptid[1])["fs_base"])
            time = pool.patches.process.word(block) if block else time
        except OSError:
            pass  # It has already ended.
    elif pool.patches:
        time = pool.now()
    pool.thread_since[thread.global_num] = time


def on_call(event):
    """A call that the user makes runs without patches, and other threads may run meanwhile."""
    pool = session.pool
    pool.is_in_call = isinstance(event, gdb.InferiorCallPreEvent)
    if pool.watches and not pool.is_in_call and gdb.parameter("scheduler-locking") != "on":
        time = pool.new_epoch()
        for thread in gdb.selected_inferior().threads():
            if thread.ptid != event.ptid:
                pool.thread_since[thread.global_num] = time


def on_exit(event):
    if not any(inferior.pid and inferior != event.inferior for inferior in gdb.inferiors()):
        for watch in session.pool.watches.values():
            watch.withdraw()
        session.drop_patches()
        session.halt = None


def on_gdb_exit(_):
    patches = session.pool.patches
    if patches and gdb.selected_inferior().was_attached:
        if session.is_armed:
            patches.remove_while_running()
        else:
            session.release()


gdb.events.stop.connect(on_stop)
gdb.events.new_thread.connect(on_new_thread)
gdb.events.inferior_call.connect(on_call)
gdb.events.exited.connect(on_exit)
gdb.events.gdb_exiting.connect(on_gdb_exit)
gdb.events.new_objfile.connect(lambda _: session.check_process())
gdb.events.memory_changed.connect(lambda _: session.pool.forget())
gdb.events.register_changed.connect(lambda _: session.pool.forget())
