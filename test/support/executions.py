"""Runs inside plain gdb: prints the variables at every execution of the lines in $EXECUTIONS, as JSON."""

import json
import os

import gdb

request = json.loads(os.environ["EXECUTIONS"])
found = {line: [] for line in request["lines"]}


class Recorder(gdb.Breakpoint):
    def __init__(self, line):
        super().__init__(source=request["file"], line=line)
        self.line = line

    def stop(self):
        frame = gdb.newest_frame()
        values, block = {}, frame.block()
        while block is not None:
            for symbol in block:
                if symbol.is_argument or (symbol.is_variable and symbol.line < self.line):
                    values.setdefault(symbol.name, str(symbol.value(frame)))
            block = None if block.function else block.superblock
        found[self.line].append(values)
        return False


gdb.execute("set debug-file-directory")
gdb.execute("set print elements 1")
for line in request["lines"]:
    Recorder(line)
gdb.execute("run > /dev/null")
print("executions:" + json.dumps(found))
