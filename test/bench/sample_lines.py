"""Runs inside plain gdb on an -O0 build, and finds the lines that are fit to sample.

A line is fit when it runs, and "before this line" names one moment in each of its executions.
"""

import itertools
import re

import gdb

COMMENT = re.compile(r"/\*.*?\*/|//.*")
IF_HEADER = re.compile(r"if\s*\(.*\)\s*\{?$")
HAS_OTHER_CONTROL_FLOW = re.compile(
    r"""^[{}]
      | ^(else|case|default|break|continue|goto)\b
      | \b(for|while|do)\b
      | \)\s*\{.*\}""",
    re.VERBOSE,
)
OPENS_BODY = re.compile(r"^(if|for|while|else)\b.*\)$|\belse$")


def whole_statement_lines(path):
    with open(path, errors="replace") as file:
        texts = [COMMENT.sub("", text).strip() for text in file.read().split("\n")]
    is_between_statements = False
    for line, text in enumerate(texts, 1):
        is_whole = text.endswith(";") or IF_HEADER.match(text)
        if is_between_statements and is_whole and not HAS_OTHER_CONTROL_FLOW.search(text):
            yield line
        if text and not text.startswith("#"):
            is_between_statements = text[-1] in ";{}:" or OPENS_BODY.search(text)


def locations(path, line):
    try:
        return gdb.decode_line(f"{path}:{line}")[1]
    except gdb.error:
        return ()


def function_start(address):
    block = gdb.block_for_pc(address)
    while block is not None and block.function is None:
        block = block.superblock
    return block and block.start


def contiguous_lines(path, candidates):
    """The lines whose code is in one piece in each function that has some."""
    tables = {}
    for line in candidates:
        for location in locations(path, line):
            tables[location.symtab.global_block().start] = location.symtab.linetable()
    seen, scattered = set(), set()
    for table in tables.values():
        rows = [(function_start(row.pc) if row.line else None, row.line, row.pc) for row in table]
        for (start, line), run in itertools.groupby(rows, key=lambda row: row[:2]):
            if start is None or next(run)[2] == start:
                continue
            if (start, line) in seen:
                scattered.add(line)
            seen.add((start, line))
    return {line for _, line in seen} - scattered


class FirstHit(gdb.Breakpoint):
    def __init__(self, path, line, found):
        super().__init__(source=path, line=line, internal=True)
        self.place, self.found = {"file": path, "line": line}, found

    def stop(self):
        self.enabled = False
        if gdb.newest_frame().find_sal().line == self.place["line"]:
            self.found.append(self.place)
        return False


def answer(request):
    found = []
    for path in request["files"]:
        candidates = list(whole_statement_lines(path))
        for line in sorted(contiguous_lines(path, candidates).intersection(candidates)):
            if locations(path, line):
                FirstHit(path, line, found)
    gdb.execute("run >/dev/null")
    return found
