"""What the engine needs from gdb's side of a connection: its process, its files and its machine."""

import base64
import os
import re
import signal

import gdb

from .bridge import helper

_debug_folders = []


@helper
def set_own_environment(variables):
    """For gdb alone: the program's environment was copied when gdb started."""
    os.environ.update(variables)


@helper
def interrupt_process():
    """Uses SIGSTOP where it can, since a program may block SIGINT or wait for it. Returns what is left to do."""
    if gdb.selected_inferior().connection.type != "native":
        return "ask-server"
    running = [inferior for inferior in gdb.inferiors() if any(thread.is_running() for thread in inferior.threads())]
    if not running:
        return "nothing"
    gdb.execute("handle SIGSTOP stop nopass", to_string=True)
    try:
        os.kill(running[0].pid, signal.SIGSTOP)
    except ProcessLookupError:
        return "nothing"
    return "wait"


@helper
def keeps_fork_child():
    return gdb.parameter("follow-fork-mode") == "child" or not gdb.parameter("detach-on-fork")


@helper
def detach_processes(may_have_stop_pending):
    for inferior in gdb.inferiors():
        pid = inferior.pid
        if pid != 0:
            is_native = inferior.connection.type == "native"
            gdb.execute("detach inferiors %d" % inferior.num, to_string=True)
            if is_native and may_have_stop_pending:
                os.kill(pid, signal.SIGCONT)


def _text_range():
    """Of the executable. The first listing is empty for a process in a container, the second after a fork."""
    sections = gdb.execute("maintenance info sections .text", to_string=True).partition("\nCore file:")[0]
    return re.search(r"(0x\w+)->(0x\w+) at \w+: \.text ", sections) or re.search(
        r"(0x\w+) - (0x\w+) is \.text$", gdb.execute("info files", to_string=True), re.MULTILINE
    )


@helper
def current_process():
    inferior = gdb.selected_inferior()
    thread = gdb.selected_thread()
    if thread is None:
        return None
    text = _text_range()
    return {
        "pid": inferior.pid,
        "inferior": inferior.num,
        "thread": thread.global_num,
        "connection": inferior.connection.type,
        "wasAttached": inferior.was_attached,
        "architecture": inferior.architecture().name(),
        "program": inferior.progspace.filename,
        "text": text and {"from": text.group(1), "to": text.group(2)},
    }


@helper
def ended_inferiors():
    """Those whose end gdb has collected and not yet reported. After one is selected, every command fails."""
    local = (each for each in gdb.inferiors() if each.pid and each.connection.type == "native")
    return [each.num for each in local if not os.path.exists("/proc/%d" % each.pid)]


def _objfile(path):
    for objfile in gdb.objfiles():
        if objfile.owner is None and path in (objfile.username, objfile.filename):
            return objfile
    return None


@helper
def build_id_of(path):
    objfile = _objfile(path)
    return objfile and objfile.build_id


@helper
def read_host_file(path, offset, length):
    with open(path, "rb") as file:
        file.seek(offset)
        return base64.b64encode(file.read(length)).decode()


@helper
def host_file_date(path):
    return os.stat(path).st_mtime


@helper
def defer_debug_files():
    """Indexing libc's debug file takes gdb as long as all the rest of a launch, and few sessions need it."""
    _debug_folders[:] = [folder for folder in gdb.parameter("debug-file-directory").split(":") if folder]
    gdb.execute("set debug-file-directory")


@helper
def stop_deferring_debug_files():
    if not gdb.parameter("debug-file-directory"):
        gdb.execute("set debug-file-directory " + ":".join(_debug_folders))


@helper
def load_debug_file(path):
    """Makes up for `defer_debug_files`. Returns whether gdb now knows more."""
    objfile = _objfile(path)
    if objfile is None or any(other.owner == objfile for other in gdb.objfiles()):
        return False
    names = [objfile.filename + ".debug"]
    if objfile.build_id:
        names.insert(0, "/.build-id/%s/%s.debug" % (objfile.build_id[:2], objfile.build_id[2:]))
    for candidate in (folder + name for folder in _debug_folders for name in names):
        if os.path.isfile(candidate):
            objfile.add_separate_debug_file(candidate)
            gdb.invalidate_cached_frames()
            return True
    return False


@helper
def hardware_watchpoints_fire():
    """Some virtual machines accept them and never fire them. A second gdb watches the first push of a shell."""
    import subprocess  # Not at the top: it would slow every launch.

    commands = ["starti", "watch *(long *) ($sp - 8)", "continue"]
    words = [os.readlink("/proc/self/exe"), "-nx", "-batch", "-readnever", "-iex", "set startup-with-shell off"]
    words += [word for command in commands for word in ("-ex", command)] + ["--args", "/bin/sh", "-c", ":"]
    try:
        result = subprocess.run(words, stdin=subprocess.DEVNULL, capture_output=True, timeout=20, check=False)
    except (OSError, subprocess.TimeoutExpired):
        return False
    return b"Hardware watchpoint" in result.stdout and b"New value" in result.stdout
