"""The frontend's addresses (APP_URL): who may call from a browser, and where checkout returns."""

from typing import Annotated

from flask import request
from pydantic import StringConstraints

from supabill.runtime import settings
from supabill.runtime.errors import InvalidRequest, NotConfigured

# Printable ASCII with no backslash, which browsers and URL parsers read differently.
ReturnUrl = Annotated[str, StringConstraints(max_length=2000, pattern=r"^[!-\[\]-~]+$")]

_PREFLIGHT = {
    "Access-Control-Allow-Methods": "POST",
    "Access-Control-Allow-Headers": "authorization, apikey, content-type, x-client-info, x-region",
    "Access-Control-Max-Age": "7200",
}


def _by_origin() -> dict[str, str]:
    urls: dict[str, str] = {}
    for url in settings.several("APP_URL"):
        if origin := settings.origin(url):
            urls.setdefault(origin, url)
    return urls


def cors_headers() -> dict[str, str]:
    origin = request.headers.get("Origin", "")
    if origin not in _by_origin():
        return {"Vary": "Origin"}
    return {
        "Vary": "Origin",
        "Access-Control-Allow-Origin": origin,
        "Access-Control-Expose-Headers": "Retry-After",
        **(_PREFLIGHT if request.method == "OPTIONS" else {}),
    }


def return_url(wanted: str | None) -> str:
    """The URL asked for, if it is on one of our origins; else the caller's entry of APP_URL."""
    urls = _by_origin()
    if not urls:
        raise NotConfigured("APP_URL must be a URL that starts with https:// or http://.")
    if wanted and settings.origin(wanted) not in urls:
        raise InvalidRequest("return_url must be on one of APP_URL's origins.")
    return wanted or urls.get(request.headers.get("Origin", "")) or next(iter(urls.values()))
