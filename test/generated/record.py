"""Runs inside plain gdb on the -O0 build: records each execution of the lines in request.json in executions.json."""

import json
import math

import gdb

# gcc's -ftrivial-auto-var-init=pattern fills a variable with this until it is assigned.
UNASSIGNED_BYTE = 0xFE

with open("request.json") as file:
    request = json.load(file)
executions = []


def leaves(path, value):
    """The numbers in a value, each with the expression that names it. Addresses differ between builds."""
    kind = value.type.strip_typedefs()
    if kind.code == gdb.TYPE_CODE_INT:
        yield path, str(int(value))
    elif kind.code == gdb.TYPE_CODE_FLT and math.isfinite(float(value)):
        yield path, float(value)
    elif kind.code == gdb.TYPE_CODE_STRUCT:
        for field in kind.fields():
            yield from leaves(f"({path}).{field.name}" if path[0] == "*" else f"{path}.{field.name}", value[field])
    elif kind.code == gdb.TYPE_CODE_ARRAY:
        for index in range(kind.range()[1] + 1):
            yield from leaves(f"{path}[{index}]", value[index])
    elif kind.code == gdb.TYPE_CODE_PTR and path != "argv":
        yield from leaves(f"*{path}", value.dereference())


def is_assigned(value):
    if value.is_optimized_out:  # Even at -O0, a variable that nothing reads may have no place.
        return False
    return set(bytes(gdb.selected_inferior().read_memory(value.address, value.type.sizeof))) != {UNASSIGNED_BYTE}


def locals_of(frame):
    block, line = frame.block(), frame.find_sal().line
    while block is not None:
        for symbol in block:
            if symbol.is_argument or (symbol.is_variable and symbol.line < line):
                value = symbol.value(frame)
                if symbol.is_argument or is_assigned(value):
                    yield from leaves(symbol.name, value)
        block = None if block.function else block.superblock


def globals_of(frame):
    symbols = [*frame.block().global_block, *frame.block().static_block]
    for symbol in symbols:
        if symbol.is_variable:
            yield from leaves(symbol.name, symbol.value())


class Recorder(gdb.Breakpoint):
    def stop(self):
        frames, frame = [], gdb.newest_frame()
        statics = dict(globals_of(frame))
        while frame is not None:
            values = dict(locals_of(frame)) if len(frames) < request["frames"] else {}
            frames.append({"name": frame.name(), "line": frame.find_sal().line, "values": values})
            frame = None if frame.name() == "main" else frame.older()
        executions.append({"frames": frames, "globals": statics})
        return False


for line in request["lines"]:
    Recorder(source=request["source"], line=line, internal=True)
gdb.execute("run >/dev/null")
if gdb.selected_inferior().pid:
    raise gdb.GdbError("The program stopped before its end.")
with open("executions.json", "w") as file:
    json.dump(executions, file)
