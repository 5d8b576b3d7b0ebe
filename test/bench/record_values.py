"""Runs inside plain gdb on an -O0 build, and records the stack and its numbers at each execution of some lines."""

import math

import gdb

# What -ftrivial-auto-var-init=pattern leaves in a variable that has not been assigned: gcc's byte, and clang's.
FILLERS = (b"\xfe", b"\xaa")


def scope_of(frame):
    block = frame.block()
    while block is not None:
        yield from (symbol for symbol in block if symbol.is_argument or symbol.is_variable)
        block = block.superblock if block.function is None else None


def assigned_numbers(frame):
    """Single bytes are left out, because one cannot be told from the filler; so are names declared twice."""
    symbols = list(scope_of(frame))
    names = [symbol.name for symbol in symbols]
    line = frame.find_sal().line
    for symbol in symbols:
        kind = symbol.type.strip_typedefs()
        is_declared = symbol.is_argument or 0 < symbol.line < line
        is_number = kind.code in (gdb.TYPE_CODE_INT, gdb.TYPE_CODE_FLT) and 2 <= kind.sizeof <= 8
        if not (symbol.needs_frame and is_declared and is_number) or names.count(symbol.name) > 1:
            continue
        value = symbol.value(frame)
        if value.address is None:
            continue
        content = bytes(gdb.selected_inferior().read_memory(value.address, kind.sizeof))
        if content in (filler * kind.sizeof for filler in FILLERS):
            continue
        if kind.code == gdb.TYPE_CODE_INT:
            yield symbol.name, str(int(value))
        elif math.isfinite(float(value)):
            yield symbol.name, float(value)


def stack(frames_with_values):
    frames, frame = [], gdb.newest_frame()
    while frame is not None:
        has_values = len(frames) < frames_with_values and frame.function() is not None
        frames.append({"name": frame.name(), "values": dict(assigned_numbers(frame)) if has_values else {}})
        frame = frame.older()
    return frames


class Recorder(gdb.Breakpoint):
    def __init__(self, place, request):
        super().__init__(source=place["file"], line=place["line"], internal=True)
        self.place, self.request, self.executions = place, request, []

    def stop(self):
        is_at_line = gdb.newest_frame().find_sal().line == self.place["line"]
        if is_at_line:
            self.executions.append(stack(self.request["frames"]))
        self.enabled = is_at_line and len(self.executions) < self.request["executions"]
        return False


def answer(request):
    recorders = [Recorder(place, request) for place in request["places"]]
    gdb.execute("set disable-randomization off")
    gdb.execute("run >/dev/null")
    return [{**recorder.place, "executions": recorder.executions} for recorder in recorders if recorder.executions]
