"""Which stacks are running, so that operator commands can find one from any folder."""

import fcntl
import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs

from supabill.local import StackError

DEFAULT_DIRECTORY = Path(".supabill")


@contextmanager
def hold(directory: Path) -> Iterator[None]:
    """Be this directory's one stack. The system drops the lock however we end."""
    with (directory / "lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise StackError(
                f"A stack is already running in {directory}. Use another --dir."
            ) from None
        yield


@contextmanager
def announce(directory: Path) -> Iterator[None]:
    entry = _entries() / hashlib.sha256(bytes(directory)).hexdigest()[:16]
    entry.write_bytes(bytes(directory))
    try:
        yield
    finally:
        entry.unlink(missing_ok=True)


def running_settings(directory: Path | None = None) -> dict[str, str]:
    """Of the stack in this directory; else in the default one; else the only one. Empty if none."""
    if _is_running(directory or DEFAULT_DIRECTORY):
        found = [directory or DEFAULT_DIRECTORY]
    elif directory:
        raise StackError(f"No stack is running in {directory}. Start it with supabill up.")
    else:
        listed = (Path(entry.read_text()) for entry in _entries().iterdir())
        found = sorted(filter(_is_running, listed))
    if len(found) > 1:
        choices = ", ".join(map(str, found))
        raise StackError(f"Several stacks are running: {choices}. Pick one with supabill --dir D.")
    return dict(json.loads((found[0] / "env.json").read_text())) if found else {}


def _is_running(directory: Path) -> bool:
    try:
        with (directory / "lock").open() as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return (directory / "env.json").exists()
    except OSError:
        pass
    return False


def _entries() -> Path:
    return platformdirs.user_state_path("supabill/stacks", ensure_exists=True)
