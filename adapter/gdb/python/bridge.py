"""The MI command through which `Gdb.python(name, arguments)` calls a function marked `@helper`."""

import json
import os

import gdb

_helpers = {}


def helper(function):
    """Offers a function under its own name. It gets the JSON object as keyword arguments and returns JSON data."""
    if function.__name__ in _helpers:
        raise NameError("Two helpers are named " + function.__name__)
    _helpers[function.__name__] = function
    return function


def _read_payload(length):
    """The line after the command: `-_`, the arguments' JSON in hexadecimal, and `_`."""
    line = b""
    while len(line) < length:
        line += os.read(0, length - len(line)) or os._exit(1)
    return bytes.fromhex(line[2:-2].decode())


class CallHelper(gdb.MICommand):
    def invoke(self, arguments):
        name, encoded = arguments[0], _read_payload(int(arguments[1]))
        if name not in _helpers:
            raise gdb.GdbError("No helper is named " + name)
        try:
            return {"json": json.dumps(_helpers[name](**json.loads(encoded)))}
        except (gdb.error, gdb.GdbError) as error:
            return {"error": json.dumps(str(error))}
        except Exception as error:
            return {"error": json.dumps("%s: %s" % (type(error).__name__, error))}


CallHelper("-candor-call")
