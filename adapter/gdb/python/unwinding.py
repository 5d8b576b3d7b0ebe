"""The frames that are really on the stack, as gdb unwinds them, their registers, and memory."""

import gdb

from .bridge import helper

_MASK = (1 << 64) - 1


def _older(frame):
    """Skips the tail-call frames that gdb makes up."""
    try:
        frame = frame.older()
        while frame is not None and frame.type() == gdb.TAILCALL_FRAME:
            frame = frame.older()
        return frame
    except gdb.error:
        return None


def _stack_pointer(frame):
    try:
        return None if frame is None else hex(int(frame.read_register("rsp")) & _MASK)
    except gdb.error:
        return None


def _describe(frame):
    place = frame.find_sal()
    description = {"level": frame.level(), "name": frame.name()}
    if place.symtab is not None and place.line > 0:
        description.update(path=place.symtab.fullname(), line=place.line)
    return description


@helper
def machine_frames(count, is_after_selected):
    """Up to `count` frames, from the newest or from the caller of the selected frame."""
    newer = gdb.selected_frame() if is_after_selected else None
    frame = _older(newer) if is_after_selected else gdb.newest_frame()
    frames = []
    while frame is not None and len(frames) < count:
        inlined = []
        while frame.type() == gdb.INLINE_FRAME:
            inlined.append({"level": frame.level(), "name": frame.name()})
            frame = frame.older()
        older = _older(frame)
        frames.append(
            dict(
                _describe(frame),
                pc=hex(frame.pc()),
                cfa=_stack_pointer(older),
                isCalling=newer is not None and newer.type() == gdb.NORMAL_FRAME,
                isSynthetic=frame.type() != gdb.NORMAL_FRAME,
                isOutermost=older is None,
                inlined=inlined,
            )
        )
        newer, frame = frame, older
    return frames


def _register_bytes(frame, name):
    try:
        value = frame.read_register(name)
        if name.startswith("xmm"):
            return b"".join(_little_endian(value["v2_int64"][half]) for half in (0, 1)).hex()
        return _little_endian(value).hex()
    except (gdb.error, ValueError):
        return None


def _little_endian(value):
    return (int(value) & _MASK).to_bytes(8, "little")


@helper
def machine_registers(names):
    """Of the selected frame, in hexadecimal; null where gdb cannot unwind one."""
    frame = gdb.selected_frame()
    return [_register_bytes(frame, name) for name in names]


@helper
def read_memory(address, length):
    """In hexadecimal; null unless all of it can be read."""
    try:
        return gdb.selected_inferior().read_memory(int(address, 16), length).hex()
    except (gdb.error, OverflowError):
        return None


@helper
def thread_names():
    threads = [thread for inferior in gdb.inferiors() for thread in inferior.threads()]
    return [{"id": thread.global_num, "name": thread.name, "lwp": thread.ptid[1]} for thread in threads]


@helper
def instruction_at(address):
    instruction = gdb.newest_frame().architecture().disassemble(int(address, 16))[0]
    return {"text": instruction["asm"], "length": instruction["length"]}
