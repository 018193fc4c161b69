"""Checking a command against the Cloud SDK's completion data. gcloud itself is never run."""

import json
import os
import shutil
from functools import cache
from pathlib import Path

import pytest


@cache
def _commands():
    gcloud = shutil.which("gcloud")
    sdk = os.environ.get("CLOUDSDK_ROOT_DIR") or (gcloud and Path(gcloud).resolve().parents[1])
    if not (sdk and (data := Path(sdk, "data/cli/gcloud_completions.py")).is_file()):
        pytest.skip("no Cloud SDK: set CLOUDSDK_ROOT_DIR")
    text = data.read_text()
    return json.loads(text[text.index("{") :])


def assert_known(arguments):
    node, words = _commands(), iter(arguments)
    flags = dict(node["flags"])
    while node["commands"]:
        node = node["commands"][next(words)]
        flags |= node["flags"]
    for word in words:
        if word.startswith("-"):
            flag, equals, value = word.partition("=")
            kind = flags[flag if flag in flags else flag.replace("--no-", "--")]
            assert (kind == "bool") == (not equals), word
            assert isinstance(kind, str) or value in kind, word
