"""Run a command so that it cannot outlive the study: ``python guard.py SCRATCH/LOG COMMAND...``.

A byte on standard input kills the command. So does the end of that input, which is all that a
study hit by ``kill -9`` leaves behind; the scratch folder is then removed as well. Otherwise the
last act is to print the command's exit code and its peak memory in bytes. A child's peak starts
at its parent's size, so this script stays small and imports nothing from the package.
"""

import contextlib
import os
import signal
import sys
import threading

_BYTES_PER_RSS_UNIT = 1 if sys.platform == "darwin" else 1024
_EXIT_CANNOT_START = 127


def kill_group(leader: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)


def main(log_path: str, command: list[str]) -> None:
    log = os.open(log_path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600)
    streams = [
        (os.POSIX_SPAWN_OPEN, 0, os.devnull, os.O_RDONLY, 0),
        (os.POSIX_SPAWN_DUP2, log, 1),
        (os.POSIX_SPAWN_DUP2, log, 2),
    ]
    try:
        child = os.posix_spawn(command[0], command, os.environ, file_actions=streams, setpgroup=0)
    except OSError as error:
        os.write(log, f"cannot start the program: {error.strerror}\n".encode())
        print(_EXIT_CANNOT_START, 0)
        return
    orphaned = threading.Event()

    def await_order() -> None:
        if not os.read(0, 1):
            orphaned.set()
        kill_group(child)

    threading.Thread(target=await_order, daemon=True).start()
    _, status, usage = os.wait4(child, 0)
    kill_group(child)
    if orphaned.is_set():
        import shutil

        shutil.rmtree(os.path.dirname(log_path), ignore_errors=True)
    else:
        print(os.waitstatus_to_exitcode(status), usage.ru_maxrss * _BYTES_PER_RSS_UNIT)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
