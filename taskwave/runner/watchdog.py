"""A small parent process for one command, which makes sure that the command never outlives the runner.

    python -I -S watchdog.py STDIN STDOUT STDERR PATIENCE COMMAND...

The watchdog's standard input is a pipe from the runner. It closes when the runner wants the command
stopped, and also when the runner dies, however it dies. On its standard output the watchdog reports
`pid N` and then `exit N`, or else `error TEXT`. It exits only when all the command's processes are gone.
PATIENCE is the number of seconds between SIGTERM and SIGKILL.

It runs as a script, once for every command, so it imports little and nothing from Taskwave.
"""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

_PR_SET_CHILD_SUBREAPER = 36


def _say(line: str) -> None:
    with suppress(OSError):  # the runner may be dead
        os.write(1, line.encode(errors="replace") + b"\n")


def _adopt_orphans() -> None:
    """On Linux, become the parent of descendants whose own parent ends.

    Agents start their shells in new sessions, which a signal to the command's process group would miss.
    """
    if sys.platform == "linux":
        with suppress(ImportError, OSError, AttributeError):
            import ctypes

            ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def _children() -> set[int]:
    found = set()
    for name in os.listdir("/proc") if sys.platform == "linux" else ():
        with suppress(OSError, ValueError, IndexError), open(f"/proc/{int(name)}/stat", "rb") as stat:
            if int(stat.read().rpartition(b")")[2].split()[1]) == os.getpid():
                found.add(int(name))
    return found


if sys.platform == "win32":

    def _end(command: "subprocess.Popen[bytes]", patience: float) -> None:
        if command.poll() is None:
            subprocess.run(["taskkill", "/T", "/F", "/PID", str(command.pid)], capture_output=True)

else:

    def _anything_left(command: "subprocess.Popen[bytes]") -> bool:
        if command.returncode is None:
            return True
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
            return True
        try:
            os.killpg(command.pid, 0)
        except OSError:
            return False
        return True

    def _end(command: "subprocess.Popen[bytes]", patience: float) -> None:
        deadline = time.monotonic() + patience
        asked: set[int] = set()
        # The second limit is for a process that even SIGKILL cannot end, such as one of another user.
        while _anything_left(command) and time.monotonic() < deadline + 5:
            late = time.monotonic() >= deadline
            targets = {-command.pid}
            for child in _children():
                with suppress(OSError):
                    targets.add(-os.getpgid(child))
            for target in targets if late else targets - asked:
                with suppress(OSError):
                    os.kill(target, signal.SIGKILL if late else signal.SIGTERM)
            asked |= targets
            time.sleep(0.01)


def main(stdin: str, stdout: str, stderr: str, patience: str, *argv: str) -> None:
    """Start the command, wait until it exits or the runner lets go, then end every process that is left."""
    over = threading.Event()
    _adopt_orphans()
    signal.signal(signal.SIGTERM, lambda *_: threading.Thread(target=over.set).start())
    try:
        with open(stdin, "rb") as source, open(stdout, "ab") as out, open(stderr, "ab") as err:
            command = subprocess.Popen(argv, stdin=source, stdout=out, stderr=err, start_new_session=True)
    except OSError as error:
        _say(f"error {error}")
        return
    _say(f"pid {command.pid}")

    def await_exit() -> None:
        command.wait()
        over.set()

    def await_runner() -> None:
        with suppress(OSError):
            os.read(0, 1)
        over.set()

    for wait in (await_exit, await_runner):
        threading.Thread(target=wait, daemon=True).start()
    over.wait()
    _end(command, float(patience))
    _say(f"exit {command.wait()}")


if __name__ == "__main__":
    main(*sys.argv[1:])
    os._exit(0)
