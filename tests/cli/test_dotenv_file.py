import os
import re

import pytest

from supabill import project
from supabill.cli import dotenv_file, environment
from supabill.runtime.errors import NotConfigured

CLEAN = "# Produção\nKEY=sb_secret_a=b#c\nPRICE=R$ 1.299,00\nHOME_DIR=${HOME}\nUNSET=\n"
VALUES = {"KEY": "sb_secret_a=b#c", "PRICE": "R$ 1.299,00", "HOME_DIR": "${HOME}"}


def each_line(template):
    return re.sub(r"(?m)^(\w+)=(.*)$", template, CLEAN).encode()


SAVED = {
    "clean": CLEAN.encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 big-endian": f"\ufeff{CLEAN}".encode("utf-16-be"),
    "a code page in a comment": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "no last newline": CLEAN.strip().encode(),
    "double quotes": each_line(r'\1="\2"'),
    "single quotes": each_line(r"\1='\2'"),
    "export": each_line(r"export \1=\2"),
    "stray spaces": each_line(r"  \1 =\t\2  \n"),
    "spaces inside quotes": each_line(r'\1=" \2 "'),
    "no-break spaces": each_line("\\1\u00a0=\u00a0\\2\u00a0"),
    "invisible characters": each_line("\ufeff\\1=\\2\u200b"),
    "comments": each_line(r"\1=\2 # why"),
    "filled in below the example": each_line(r"\1=") + CLEAN.encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, form):
    (tmp_path / ".env").write_bytes(SAVED[form])

    assert dotenv_file.read(tmp_path / ".env") == VALUES


@pytest.mark.parametrize(
    ("raw", "cause"),
    [
        (b'A=1\n\nB="hunter2\nC=3\n', "line 3: write NAME=value"),
        (b'B="hunter2\nC="\n', "line 1: write NAME=value"),
        (b"A=1\r\nhunter2\r\n", "line 2: write NAME=value"),
        (b"B: hunter2\n", "line 1: write NAME=value"),
        (b"set B=hunter2\n", "line 1: write NAME=value"),
        (b"$env:B=hunter2\n", "line 1: write NAME=value"),
        ("B=\u201chunter2\u201d\n".encode(), "line 1: B is in curly quotes"),
        ("A=1\nB=hunter2ç\n".encode("cp1252"), "line 2: it is not UTF-8"),
        ("B=hunter2\n".encode("utf-16-le"), "Save it as UTF-8"),
        (b"A=1\n" + "B=hunter2\n".encode("utf-16"), "Save it as UTF-8"),
    ],
)
def test_what_cannot_be_read_is_named_and_not_quoted(tmp_path, raw, cause):
    (tmp_path / ".env").write_bytes(raw)

    with pytest.raises(NotConfigured) as refusal:
        dotenv_file.read(tmp_path / ".env")

    assert cause in refusal.value.message and "hunter2" not in refusal.value.message


def test_a_file_that_notepad_called_txt_is_pointed_out(tmp_path):
    (tmp_path / ".env.txt").write_text(CLEAN)

    with pytest.raises(NotConfigured, match=r"Rename .*\.env\.txt"):
        dotenv_file.read(tmp_path / ".env")


def test_the_example_sets_nothing():
    assert dotenv_file.read(project.ROOT / ".env.example") == {}


def test_the_environment_wins_over_the_file_unless_it_is_blank(tmp_path, monkeypatch):
    (tmp_path / ".env").write_text("A=file\nB=file\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", {"A": "exported", "B": " "})

    assert environment.given() == {"A": "exported", "B": "file"}
