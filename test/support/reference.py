"""Runs inside plain gdb: records the stops that request.json asks for in stops.json."""

import json

import gdb


def visible_values(frame):
    values = {}
    block = frame.block()
    while block is not None:
        for symbol in block:
            if symbol.is_variable or symbol.is_argument:
                values.setdefault(symbol.name, str(symbol.value(frame)))
        block = None if block.function else block.superblock
    return values


def stack_names(frame):
    return [] if frame is None else [frame.name()] + stack_names(frame.older())


with open("request.json") as file:
    request = json.load(file)
gdb.execute("set debug-file-directory")
gdb.Breakpoint(source=request["file"], line=request["line"])
gdb.execute("run")
stops = []
while gdb.selected_inferior().pid and len(stops) < request["maxStops"]:
    newest = gdb.newest_frame()
    if request["expressions"] is None:
        values = visible_values(newest)
    else:
        values = {text: str(gdb.parse_and_eval(text)) for text in request["expressions"]}
    stops.append({"stack": stack_names(newest), "values": values})
    gdb.execute("continue")
with open("stops.json", "w") as file:
    json.dump(stops, file)
