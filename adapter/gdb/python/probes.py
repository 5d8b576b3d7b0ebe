"""The helpers behind adapter/debugger/probes, and the events of gdb that the probes must hear of."""

import gdb

from .bridge import helper
from .probe_session import Session

session = Session()
# By id. Each is sent once, and again when it gets a store.
known_layouts = {}


@helper
def probes_survey(shape, startAfresh, asksOfFaults):
    """What patches must keep clear of, or None when there can be none."""
    return session.survey(shape, startAfresh, asksOfFaults)


@helper
def probes_map_code(near, size):
    try:
        return session.pool.patches.arena.map_code(near, size), session.pool.patches.arena.address
    except OSError:
        return None


@helper
def probes_arm(newLayouts, layouts, dropped, newStubs, stubs, allowances, only, motion, isNewRun, isAtStart):
    """Returns how many addresses are watched, how many of them by stubs, and which have filters."""
    pool = session.pool
    unloaded = [address for address, watch in pool.watches.items() if not watch.objfile.is_valid()]
    known_layouts.update((layout["id"], layout) for layout in newLayouts)
    try:
        pool.watch([known_layouts[each] for each in layouts], dropped + unloaded, isAtStart)
        session.arm(newStubs, stubs, allowances, only, motion, isNewRun)
    except Exception:
        session.settle(None)
        raise
    applied = pool.patches.applied if pool.patches else []
    return {
        "watched": len(pool.watches),
        "patched": sum(len(stub.probed) for stub in applied),
        "filtered": [address for stub in applied for address, _ in stub.pads],
        "isShort": session.is_short,
    }


@helper
def probes_last_halt():
    return session.report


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
    session.pool.watch([], list(session.pool.watches), False)
    session.release()


def on_stop(event):
    if gdb.selected_thread() is not None:
        session.settle(getattr(event, "stop_signal", None))


def on_new_thread(event):
    """It may have the stack and the block of a thread that has ended, or the frames of a parent process."""
    pool, thread = session.pool, event.inferior_thread
    if not pool.watches:
        return
    time = pool.now() if thread.ptid[0] == thread.ptid[1] else 0
    if pool.patches and pool.patches.process.pid == thread.ptid[0]:
        try:
            block = pool.patches.arena.block_of(pool.patches.process.registers(thread.ptid[1])["fs_base"])
            time = pool.patches.process.word(block) if block else 0
        except OSError:
            time = pool.now()
    pool.thread_since[thread.global_num] = time


def on_call(event):
    """A call that the user makes runs without patches, and other threads may run meanwhile."""
    pool = session.pool
    session.note_change(False)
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
        if patches.applied:
            patches.remove_while_running()
        else:
            session.release()


gdb.events.stop.connect(on_stop)
gdb.events.new_thread.connect(on_new_thread)
gdb.events.inferior_call.connect(on_call)
gdb.events.exited.connect(on_exit)
gdb.events.gdb_exiting.connect(on_gdb_exit)
gdb.events.new_objfile.connect(lambda _: session.check_process())
gdb.events.memory_changed.connect(lambda _: session.note_change(True))
gdb.events.register_changed.connect(lambda _: session.note_change(True))
