"""/rest/v1: what Supabase's gateway does in front of PostgREST."""

from collections import deque
from urllib.parse import quote

import httpx
from flask import Blueprint, Response, jsonify, request

from supabill.local.keys import Keys

_HOP_BY_HOP = {"connection", "content-length", "date", "host", "server", "transfer-encoding"}
_METHODS = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"]


def blueprint(postgrest_url: str, keys: Keys) -> Blueprint:
    routes = Blueprint("rest", __name__, url_prefix="/rest/v1")
    # A connection each: under threads, a shared pool can close one that is in use.
    idle: deque[httpx.HTTPTransport] = deque()
    tokens = {
        keys.anon_key: keys.role_token("anon"),
        keys.service_key: keys.role_token("service_role"),
    }

    @routes.route("/", defaults={"path": ""}, methods=_METHODS)
    @routes.route("/<path:path>", methods=_METHODS)
    def forward(path: str) -> Response | tuple[Response, int]:
        headers = {
            name.lower(): value.encode("latin-1")
            for name, value in request.headers
            if name.lower() not in _HOP_BY_HOP
        }
        key = request.headers.get("apikey", "")
        if request.method != "OPTIONS":
            if key not in tokens:
                return jsonify(message="Invalid API key: send one in the apikey header."), 401
            if request.headers.get("Authorization") in (None, f"Bearer {key}"):
                headers["authorization"] = f"Bearer {tokens[key]}".encode()
        url = f"{postgrest_url}/{quote(path)}?{quote(request.query_string, safe='%&=+,*()')}"
        transport = _take(idle)
        try:
            answer = transport.handle_request(
                httpx.Request(
                    request.method,
                    url,
                    headers=[(name.encode(), value) for name, value in headers.items()],
                    content=request.get_data(),
                )
            )
            content = answer.read()
        except httpx.TransportError:
            return jsonify(code="503", message="PostgREST does not answer."), 503
        finally:
            idle.append(transport)
        kept = [pair for pair in answer.headers.multi_items() if pair[0] not in _HOP_BY_HOP]
        return Response(content, answer.status_code, kept)

    return routes


def _take(idle: deque[httpx.HTTPTransport]) -> httpx.HTTPTransport:
    try:
        return idle.pop()
    except IndexError:
        return httpx.HTTPTransport(verify=False)
