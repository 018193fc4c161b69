"""One JSON object a line, as Cloud Logging reads them. Callers pass ids and codes only."""

import json
import logging
import re
import sys
import traceback
from pathlib import Path

from flask import has_request_context, request

from supabill.runtime import settings

_TRACE_ID = re.compile(r"[0-9a-f]{32}")

handler = logging.StreamHandler(sys.stdout)
_logger = logging.getLogger("supabill")
_logger.addHandler(handler)
_logger.setLevel(logging.INFO)
_logger.propagate = False


def log(level: int, message: str, **fields: object) -> None:
    if has_request_context():
        header = request.headers.get("traceparent") or request.headers.get("X-Cloud-Trace-Context")
        if trace := _TRACE_ID.search(header or ""):
            project = settings.optional("GOOGLE_CLOUD_PROJECT")
            prefix = f"projects/{project}/traces/" if project else ""
            fields["logging.googleapis.com/trace"] = prefix + trace[0]
    entry = {"severity": logging.getLevelName(level), "message": message, **fields}
    _logger.log(level, json.dumps(entry))


def log_crash(error: BaseException) -> None:
    """Record where it happened. The exception's text is left out, as it may quote a payload."""
    frames = traceback.extract_tb(error.__traceback__)
    stack = [f"{Path(frame.filename).name}:{frame.lineno} {frame.name}" for frame in frames]
    log(logging.ERROR, f"unexpected {type(error).__name__}", stack=stack)
