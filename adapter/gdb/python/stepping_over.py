"""How gdb takes a thread off a trap.

To step a copy of a rip-relative instruction gdb borrows a register, and version 13 does not give it back if a signal
comes first. So while there is a trap on such an instruction, gdb steps in place, which halts the other threads.
"""

import gdb

_askers = set()
_users_choice = "auto"


def step_in_place(asker, is_wanted):
    global _users_choice
    was_in_place = bool(_askers)
    (_askers.add if is_wanted else _askers.discard)(asker)
    if _askers and not was_in_place:
        _users_choice = {None: "auto", True: "on", False: "off"}[gdb.parameter("displaced-stepping")]
    if bool(_askers) != was_in_place:
        gdb.execute("set displaced-stepping " + ("off" if _askers else _users_choice))


def is_rip_relative(address):
    try:
        text = gdb.selected_inferior().architecture().disassemble(address)[0]["asm"]
    except gdb.error:
        return False
    return "%rip" in text or "[rip" in text
