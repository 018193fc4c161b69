"""Child processes that never outlive us."""

import ctypes
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from supabill.local import StackError

HOST = "127.0.0.1"
_PR_SET_PDEATHSIG = 1
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


def free_port() -> int:
    with socket.create_server((HOST, 0)) as listener:
        return int(listener.getsockname()[1])


class Process:
    """A server that we start and stop. On Linux it also ends with the thread that started it."""

    def __init__(self, command: Sequence[str | Path], log: Path, **options: Any) -> None:
        self.name = Path(command[0]).name
        self.log = log
        with log.open("ab") as output:
            self._logged_before = output.tell()
            self.child = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                # Ctrl-C must reach us alone, so that we stop things in order.
                start_new_session=True,
                preexec_fn=_end_with_parent,
                **options,
            )

    def wait_until(self, ready: Callable[[], bool], every: float = 0.02) -> None:
        deadline = time.monotonic() + 60
        while not ready():
            if self.child.poll() is not None or time.monotonic() > deadline:
                self.stop()
                said = self.log.read_bytes()[self._logged_before :].decode(errors="replace")
                raise StackError(f"{self.name} did not start. From {self.log}:\n{said[-800:]}")
            time.sleep(every)

    def stop(self) -> None:
        """SIGINT is the fast, clean shutdown of both PostgreSQL and PostgREST."""
        self.child.send_signal(signal.SIGINT)
        try:
            self.child.wait(20)
        except subprocess.TimeoutExpired:
            self.child.kill()
            self.child.wait()


def _end_with_parent() -> None:
    # A shell starts background jobs with SIGINT ignored, and children would inherit that.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if _prctl:
        _prctl(_PR_SET_PDEATHSIG, signal.SIGINT)
