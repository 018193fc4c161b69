"""The `supabill` command, run in this process against the tests' stack."""

import contextlib
import io
import os
import sys
from typing import NamedTuple
from unittest.mock import patch

from supabill import project
from supabill.cli import main

# The same command as a process of its own, from this checkout.
_FROM_CHECKOUT = f"import sys; sys.path.insert(0, {str(project.PACKAGE.parent)!r})"
AS_PROCESS = [sys.executable, "-c", f"{_FROM_CHECKOUT}; from supabill.cli import main; main()"]


class Ran(NamedTuple):
    code: int
    out: str
    err: str


def supabill(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with (
        patch.object(sys, "argv", ["supabill", *map(str, arguments)]),
        patch.dict(os.environ),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as stop:
            return Ran(stop.code or 0, out.getvalue(), err.getvalue())
    raise AssertionError("the command did not exit")
