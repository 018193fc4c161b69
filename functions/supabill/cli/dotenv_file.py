"""A .env file, however an editor saved it."""

import codecs
import io
from pathlib import Path

from dotenv.parser import parse_stream

from supabill.runtime.errors import NotConfigured


def read(path: Path) -> dict[str, str]:
    """Its settings; none if there is no such file. `$` is an ordinary character."""
    if not path.is_file():
        return {}
    values = {}
    for binding in parse_stream(io.StringIO(_text(path), newline=None)):
        if binding.error or (binding.key and binding.value is None):
            source = binding.original.string
            line = binding.original.line + source[: len(source) - len(source.lstrip())].count("\n")
            raise NotConfigured(f"{path}, line {line}: write NAME=value, and close any quote.")
        if binding.key and binding.value:
            values[binding.key] = binding.value
    return values


def _text(path: Path) -> str:
    raw = path.read_bytes()
    is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise NotConfigured(f"{path} is neither UTF-8 nor UTF-16 text. Save it as UTF-8.")
    return text
