"""What gdb alone would show, recorded at a line breakpoint of its own that does not stop the program."""

import base64
import json
import os

import gdb

from candor.bridge import helper
from candor.value_printers import limited
from candor.value_store import calls_allowed

MAX_ELEMENTS = 40

_recorder = None


def text_of(symbol, frame):
    try:
        value = symbol.value(frame)
        return limited(str(symbol.type), lambda: value.format_string(max_elements=MAX_ELEMENTS, max_depth=4))
    except Exception as error:
        return "<error: %s>" % error


def variables_of(frame):
    values = {}
    try:
        block = frame.block()
    except RuntimeError:
        return values
    while block is not None and not block.is_static:
        for symbol in block:
            if (symbol.is_argument or symbol.is_variable) and symbol.name not in values:
                values[symbol.name] = text_of(symbol, frame)
        block = None if block.function else block.superblock
    return values


@helper
def plain_stack(frames):
    stack = []
    frame = gdb.newest_frame()
    with calls_allowed(False):
        while frame is not None and len(stack) < frames:
            place = {"function": frame.name() or "??", "line": frame.find_sal().line}
            stack.append({**place, "values": variables_of(frame)})
            frame = frame.older()
    return stack


class Recorder(gdb.Breakpoint):
    def stop(self):
        if self.hits > 0:
            self.hits -= 1
            data = base64.b64encode(json.dumps(plain_stack(self.frames)).encode())
            gdb.flush()
            with open(os.dup(1), "wb") as channel:
                channel.write(b'=candor-plain-stop,data="%s"\n' % data)
        return False


@helper
def record_plain_stops(file, line, hits, frames):
    global _recorder
    _recorder = Recorder(source=file, line=line)
    _recorder.hits, _recorder.frames, _recorder.place = hits, frames, "'%s':%d" % (file, line)


@helper
def plain_addresses():
    try:
        places = gdb.decode_line(_recorder.place)[1] or ()
    except gdb.error:
        places = ()
    return [hex(place.pc) for place in places if place.pc]
