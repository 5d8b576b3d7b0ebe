"""A pseudo-terminal on gdb's machine, for when that is not Candor's. Its output leaves as MI records."""

import base64
import fcntl
import os
import select
import signal
import struct
import termios
import threading

import gdb

from .bridge import helper

_master = None


def _forward():
    """Runs on gdb's own thread, so that no record is cut in two."""
    gdb.flush()
    try:
        for _ in range(64):
            record = b'=candor-terminal,data="%s"\n' % base64.b64encode(os.read(_master, 3000))
            os.write(1, record)
    except OSError:
        pass


def _watch():
    forwarded = threading.Event()
    while True:
        select.select([_master], [], [])
        forwarded.clear()
        gdb.post_event(lambda: (_forward(), forwarded.set()))
        forwarded.wait()


@helper
def open_terminal():
    global _master
    # The slave stays open, so that the master never reads as hung up.
    _master, slave = os.openpty()
    os.set_blocking(_master, False)
    # The new thread inherits the mask: signals such as SIGCHLD must reach gdb's own.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    threading.Thread(target=_watch, daemon=True).start()
    signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    return os.ttyname(slave)


@helper
def drain_terminal():
    _forward()


@helper
def write_terminal(data):
    os.write(_master, base64.b64decode(data))


@helper
def resize_terminal(columns, rows):
    fcntl.ioctl(_master, termios.TIOCSWINSZ, struct.pack("HHHH", rows, columns, 0, 0))
