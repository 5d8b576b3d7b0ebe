"""The engine's breakpoints: one hidden gdb breakpoint for each address, however many owners want it."""

import gdb

from .bridge import helper

_traps = {}
_addresses_by_owner = {}
_calls_in_progress = 0


class Trap(gdb.Breakpoint):
    def __init__(self, address):
        super().__init__("*" + address, internal=True)
        self.wishes = {}

    def stop(self):
        # A function that an expression calls must run to its end.
        return _calls_in_progress == 0 and any(_applies(wish) for wish in self.wishes.values())


def _applies(wish):
    """Turns away other threads and deeper activations here, which is far cheaper than a stop."""
    if "thread" in wish and gdb.selected_thread().global_num != wish["thread"]:
        return False
    if "register" not in wish:
        return True
    return int(gdb.newest_frame().read_register(wish["register"])) >= int(wish["atLeast"], 16)


@helper
def set_traps(owner, wishes):
    """Replaces all of one owner's traps. Returns the addresses that cannot have one."""
    wanted = {wish["address"]: wish for wish in wishes}
    for address in _addresses_by_owner.pop(owner, set()) - set(wanted):
        trap = _traps[address]
        del trap.wishes[owner]
        if not trap.wishes:
            _delete(_traps.pop(address))
    refused = [address for address in wanted if address not in _traps and not _is_readable(address)]
    for address in refused:
        del wanted[address]
    for address, wish in wanted.items():
        if address not in _traps:
            _traps[address] = Trap(address)
        _traps[address].wishes[owner] = wish
    _addresses_by_owner[owner] = set(wanted)
    return refused


def _is_readable(address):
    try:
        gdb.selected_inferior().read_memory(int(address, 16), 1)
        return True
    except (gdb.MemoryError, OverflowError):
        return False


def _delete(trap):
    if trap.is_valid():
        trap.delete()


@helper
def clear_traps():
    for trap in _traps.values():
        _delete(trap)
    _traps.clear()
    _addresses_by_owner.clear()


def _on_inferior_call(event):
    global _calls_in_progress
    _calls_in_progress += 1 if isinstance(event, gdb.InferiorCallPreEvent) else -1
    gdb.execute("set stop-on-solib-events %d" % (_calls_in_progress == 0))


def _on_new_objfile(event):
    # After an exec, gdb would write the old program's traps into the new one before it reports anything.
    if event.new_objfile.owner is None and event.new_objfile.filename == event.new_objfile.progspace.filename:
        clear_traps()


gdb.events.inferior_call.connect(_on_inferior_call)
gdb.events.new_objfile.connect(_on_new_objfile)
