"""Which signals gdb stops for, and so which handlers could run without Candor hearing of it."""

import re
import signal

import gdb

_NAMES = {each.value: each.name for each in signal.Signals if each < 32}


def stops_on(name):
    try:
        return gdb.execute("info signals " + name, to_string=True).split("\n")[1].split()[1] == "Yes"
    except gdb.error:
        return False


def is_one_thread_without_hidden_handlers(pid):
    try:
        with open("/proc/%d/status" % pid, "rb", buffering=0) as file:
            threads, caught = re.search(rb"\nThreads:\s*(\d+).*\nSigCgt:\s*(\w+)", file.read(), re.S).groups()
    except (OSError, AttributeError):
        return False
    mask = int(caught, 16)
    numbers = [bit + 1 for bit in range(mask.bit_length()) if mask >> bit & 1]
    return int(threads) == 1 and all(stops_on(_NAMES.get(number, "SIG%d" % number)) for number in numbers)
