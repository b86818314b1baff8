"""Naming the item on which a user's code hangs, or takes its whole process down.

A process cannot say that of itself, so a small second one watches it: this file, run as a script.
It imports nothing but the standard library, and so starts at once.
"""

import os
import select
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_GRACE_S = 3
# A file descriptor that takes the place of stderr, in a process whose stderr the user cannot see.
report_to: int | None = None


class Overdue(BaseException):
    """An item took too long. It is no `Exception`, so that the watched code does not swallow it."""


@contextmanager
def watchdog(limit_s: int, crashed: str, hung: str) -> Iterator[Callable[[str], None]]:
    """Yield a function to call with an item's name before it, and with "" after it.

    After `limit_s` on one item, `Overdue` is raised in the block. Code that cannot be interrupted
    is killed, and `hung` goes to stderr; if the process dies on an item, `crashed` does. In both,
    "{item}" stands for the name.
    """

    def interrupt(*_: object) -> None:
        raise Overdue

    with ExitStack() as stack:
        can_interrupt = threading.current_thread() is threading.main_thread()
        if can_interrupt:
            earlier = signal.signal(signal.SIGUSR2, interrupt)
            stack.callback(signal.signal, signal.SIGUSR2, earlier or signal.SIG_DFL)
        arguments = map(str, [os.getpid(), limit_s, can_interrupt, crashed, hung])
        command = [sys.executable, "-I", "-S", __file__, *arguments]
        watcher = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=report_to, bufsize=0)
        stack.enter_context(watcher)
        stack.callback(watcher.kill)

        def announce(item: str) -> None:
            if watcher.poll() is None:
                watcher.stdin.write(f"{item}\0".encode(errors="replace"))  # type: ignore[union-attr]

        yield announce


def _watch(process: int, limit_s: int, can_interrupt: bool, crashed: str, hung: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C is no crash
    kill_after_s = limit_s + _GRACE_S if can_interrupt else limit_s
    item = ""
    waited_s = 0
    while True:
        # Seconds are counted one by one, so that a suspended job is not overdue when it resumes.
        if not select.select([0], [], [], 1)[0]:
            if item:
                waited_s += 1
            if waited_s == limit_s and can_interrupt:
                os.kill(process, signal.SIGUSR2)
            if waited_s >= kill_after_s:
                print(hung.replace("{item}", item), file=sys.stderr, flush=True)
                os.kill(process, signal.SIGKILL)
                return
        elif received := os.read(0, 1 << 16):
            item = received.decode(errors="replace").split("\0")[-2]
            waited_s = 0
        else:
            if item:
                print(crashed.replace("{item}", item), file=sys.stderr)
            return


if __name__ == "__main__":
    _watch(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3] == "True", *sys.argv[4:6])
