"""/functions/v1/<name>: the real entry points, through functions-framework."""

import threading
from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

import functions_framework

from supabill import project
from supabill.handlers import FUNCTIONS

_loading = threading.Lock()


def mounts() -> dict[str, WSGIApplication]:
    return {f"/functions/v1/{name.replace('_', '-')}": _Function(name) for name in FUNCTIONS}


class _Function:
    """Loaded at its first request, like a cold start."""

    def __init__(self, target: str) -> None:
        self._target = target
        self._app: WSGIApplication | None = None

    def __call__(self, environ: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        if self._app is None:
            with _loading:
                self._app = functions_framework.create_app(  # type: ignore[no-untyped-call]
                    self._target, project.MAIN, "http"
                )
        return self._app({**environ, "PATH_INFO": environ["PATH_INFO"] or "/"}, start)
