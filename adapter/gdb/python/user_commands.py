"""Runs the user's own gdb commands and function calls without losing hold of gdb or the program."""

import contextlib
import os
import re
import signal
import threading

import gdb

from candor.bridge import helper

CALL_SECONDS = 10
SHELL_COMMAND = re.compile(r"!|\||(she(ll?)?|pipe|make)\b")


@contextlib.contextmanager
def undisturbed_calls():
    """A called function does not stop at breakpoints, and is abandoned if it crashes or takes too long."""
    calls, paused, expired = [], [], []

    def interrupt():
        expired.append(True)
        os.kill(os.getpid(), signal.SIGINT)

    timer = threading.Timer(CALL_SECONDS, interrupt)

    def before_call(event):
        if isinstance(event, gdb.InferiorCallPreEvent) and not calls:
            calls.append(event)
            paused.extend(breakpoint for breakpoint in gdb.breakpoints() if breakpoint.enabled)
            for breakpoint in paused:
                breakpoint.enabled = False
            gdb.execute("set unwindonsignal on")
            # The thread must not take the signals that gdb waits for.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
            timer.start()
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    gdb.events.inferior_call.connect(before_call)
    try:
        yield calls
    except (gdb.error, KeyboardInterrupt):
        if expired:
            raise gdb.GdbError("A function called from GDB did not return in %g s, and was abandoned." % CALL_SECONDS)
        raise
    finally:
        timer.cancel()
        gdb.events.inferior_call.disconnect(before_call)
        for breakpoint in paused:
            if breakpoint.is_valid():
                breakpoint.enabled = True


@contextlib.contextmanager
def input_hidden():
    """gdb's input carries the adapter's commands, which a shell must not read."""
    saved = os.dup(0)
    with open(os.devnull) as nothing:
        os.dup2(nothing.fileno(), 0)
    try:
        yield
    finally:
        os.dup2(saved, 0)
        os.close(saved)


@helper
def run_user_command(command):
    """Unlike the MI console, this never takes the body of `define` or `commands` from gdb's input."""
    with input_hidden() if SHELL_COMMAND.match(command) else contextlib.nullcontext(), undisturbed_calls():
        return gdb.execute(command, to_string=True).rstrip("\n")
