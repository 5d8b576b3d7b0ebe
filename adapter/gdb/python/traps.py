"""The engine's breakpoints: one hidden gdb breakpoint for each address, however many owners want it."""

import collections

import gdb

from .bridge import helper
from .stepping_over import is_rip_relative, step_in_place

# Both are by program space, of which a fork can make several. Wishes are then by owner, and both by address.
_wishes = collections.defaultdict(dict)
_traps = collections.defaultdict(dict)
_calls_in_progress = 0


class Trap(gdb.Breakpoint):
    def __init__(self, address, owners):
        super().__init__("*" + address, internal=True)
        self.address = address
        self.owners = owners
        self.is_rip_relative = is_rip_relative(int(address, 16))
        # Threads that are already here, but were put here behind gdb's back, so that it will not step them over.
        self.excused = set()

    def stop(self):
        if self.excused and gdb.selected_thread().global_num in self.excused:
            self.excused.remove(gdb.selected_thread().global_num)
            return False
        wishes = (wish for wanted in self.owners.values() for wish in wanted.get(self.address, ()))
        # A function that an expression calls must run to its end.
        return _calls_in_progress == 0 and any(_applies(wish) for wish in wishes)


def _applies(wish):
    """Turns away other threads and deeper activations here, which is far cheaper than a stop."""
    if "thread" in wish and gdb.selected_thread().global_num != wish["thread"]:
        return False
    if "register" not in wish:
        return True
    return int(gdb.newest_frame().read_register(wish["register"])) >= int(wish["atLeast"], 16)


@helper
def set_traps(owner, wishes):
    """Replaces all of one owner's traps in the selected process. Returns the addresses that cannot have one."""
    owners, traps = _wishes[gdb.current_progspace()], _traps[gdb.current_progspace()]
    owners[owner] = {}
    for wish in wishes:
        owners[owner].setdefault(wish["address"], []).append(wish)
    wanted = set().union(*owners.values())
    for address in traps.keys() - wanted:
        _delete(traps.pop(address))
    refused = []
    for address in wanted - traps.keys():
        if _is_readable(address):
            traps[address] = Trap(address, owners)
        else:
            refused.append(address)
    _choose_stepping()
    return refused


@helper
def lift_trap(address, lifted):
    trap = trap_at(int(address, 16))
    if trap and trap.is_valid():
        trap.enabled = not lifted


def _choose_stepping(_event=None):
    """Stepping in place can leave gdb 13 waiting for ever when several threads stand at one trap."""
    is_at_risk = any(trap.is_rip_relative for traps in _traps.values() for trap in traps.values())
    step_in_place("traps", is_at_risk and sum(len(inferior.threads()) for inferior in gdb.inferiors()) == 1)


def trap_at(address):
    return _traps[gdb.current_progspace()].get(hex(address))


def _is_readable(address):
    try:
        gdb.selected_inferior().read_memory(int(address, 16), 1)
        return True
    except (gdb.MemoryError, OverflowError):
        return False


def _delete(trap):
    if trap.is_valid():
        trap.delete()


def _on_inferior_call(event):
    global _calls_in_progress
    _calls_in_progress += 1 if isinstance(event, gdb.InferiorCallPreEvent) else -1
    gdb.execute("set stop-on-solib-events %d" % (_calls_in_progress == 0))


def _on_new_objfile(event):
    """gdb is about to put every trap into this address space, even those of another program. The engine sets
    them again before anything runs."""
    objfile = event.new_objfile
    is_new_image = objfile.owner is None and objfile.filename == objfile.progspace.filename
    if is_new_image:
        _wishes.pop(objfile.progspace, None)
    if is_new_image or sum(inferior.pid != 0 for inferior in gdb.inferiors()) > 1:
        for traps in _traps.values():
            for trap in traps.values():
                _delete(trap)
        _traps.clear()


gdb.events.inferior_call.connect(_on_inferior_call)
gdb.events.new_thread.connect(_choose_stepping)
gdb.events.new_objfile.connect(_on_new_objfile)
