"""Recorded gateway payloads, which others wrote and which therefore live outside the project."""

import json
import os
from pathlib import Path

import pytest

from supabill import project

FOLDER = Path(os.environ.get("SUPABILL_PAYLOADS", project.ROOT.parent / "shared" / "payloads"))

needed = pytest.mark.skipif(
    not FOLDER.is_dir(), reason="no recorded payloads: set SUPABILL_PAYLOADS"
)


def names(pattern):
    return sorted(str(path.relative_to(FOLDER)) for path in FOLDER.glob(pattern))


def load(name):
    return json.loads((FOLDER / name).read_text())
