"""Runs inside plain gdb: stops at every line of the file in request.json, and writes what it shows to stops.json."""

import json

import gdb

# gcc's -ftrivial-auto-var-init=pattern fills a variable with this until it is assigned.
UNASSIGNED_BYTE = 0xFE

with open("request.json") as file:
    request = json.load(file)
stops = []


def text_of(value):
    size = value.type.sizeof
    if value.type.strip_typedefs().code == gdb.TYPE_CODE_FLT:
        return "unassigned" if float(value) < -1e38 else repr(float(value))
    return "unassigned" if int(value) % 256**size == int.from_bytes([UNASSIGNED_BYTE] * size, "little") else str(int(value))


def numbers_in(frame):
    values, block = {}, frame.block()
    while block is not None:
        for symbol in block:
            is_number = symbol.type.strip_typedefs().code in (gdb.TYPE_CODE_INT, gdb.TYPE_CODE_FLT)
            is_declared = symbol.is_argument or (symbol.is_variable and symbol.line < frame.find_sal().line)
            if is_declared and is_number and symbol.name not in values:
                try:
                    values[symbol.name] = text_of(symbol.value(frame))
                except gdb.error:
                    values[symbol.name] = None
        block = None if block.function else block.superblock
    return values


class Recorder(gdb.Breakpoint):
    def __init__(self, line):
        super().__init__(source=request["source"], line=line, internal=True)
        self.line, self.count = line, 0

    def stop(self):
        frame = gdb.newest_frame()
        self.count += 1
        # At an address that several lines share, gdb reports one of them.
        if frame.find_sal().line == self.line and self.count <= request["hits"]:
            stops.append({"place": f"{frame.name()}:{self.line}", "values": numbers_in(frame)})
        return self.count == request["hits"]


recorders = [Recorder(line) for line in request["lines"]]
gdb.execute("run >/dev/null", to_string=True)
while gdb.selected_inferior().pid:
    for recorder in recorders:
        if recorder.enabled and recorder.count >= request["hits"]:
            recorder.enabled = False
    gdb.execute("continue", to_string=True)
with open("stops.json", "w") as file:
    json.dump(stops, file)
