"""The MI command through which `Gdb.python(name, arguments)` calls a function marked `@helper`."""

import contextlib
import json
import os

import gdb

_helpers = {}
# Closed when the calls that came in one command are done.
batch = contextlib.ExitStack()


def helper(function):
    """Offers a function under its own name. It gets the JSON object as keyword arguments and returns JSON data."""
    if function.__name__ in _helpers:
        raise NameError("Two helpers are named " + function.__name__)
    _helpers[function.__name__] = function
    return function


def _read_payload(length):
    """The line after the command: `-_`, the JSON of the calls in hexadecimal, and `_`."""
    line = b""
    while len(line) < length:
        line += os.read(0, length - len(line)) or os._exit(1)
    return bytes.fromhex(line[2:-2].decode())


def _outcome(name, arguments):
    try:
        if name not in _helpers:
            raise gdb.GdbError("No helper is named " + name)
        return json.dumps({"value": _helpers[name](**arguments)})
    except (gdb.error, gdb.GdbError) as error:
        return json.dumps({"error": str(error)})
    except Exception as error:
        return json.dumps({"error": "%s: %s" % (type(error).__name__, error)})


class CallHelper(gdb.MICommand):
    def invoke(self, arguments):
        calls = json.loads(_read_payload(int(arguments[0])))
        with batch:
            return {"json": "[%s]" % ",".join(_outcome(*call) for call in calls)}


CallHelper("-candor-call")
