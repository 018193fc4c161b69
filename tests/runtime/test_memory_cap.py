"""Huge bodies against a real function process that has no memory to hold them."""

import resource
import select
import socket

import httpx
import psutil
import pytest

from supabill.local.processes import HOST
from supabill.runtime.bodies import MAX_BYTES
from tests.support import servers

pytestmark = pytest.mark.skipif(not psutil.LINUX, reason="only Linux can cap another process")

HEADROOM = 100 * 2**20
CHUNK = b" " * 2**16
OFFERED = 4 * HEADROOM // len(CHUNK)


@pytest.fixture
def capped(stack, tmp_path):
    with servers.function("stripe_webhook", stack.env, tmp_path / "log") as server:
        assert httpx.post(server.url, trust_env=False).status_code == 400
        (worker,) = psutil.Process(server.process.child.pid).children()
        cap = worker.memory_info().data + HEADROOM
        worker.rlimit(resource.RLIMIT_DATA, (cap, cap))
        yield server
        assert worker.is_running()


def offer(server, method, framing, piece):
    """Keep sending until the server answers. Returns its status line."""
    with socket.create_connection((HOST, server.port), timeout=30) as connection:
        connection.sendall(f"{method} / HTTP/1.1\r\nHost: x\r\n{framing}\r\n\r\n".encode())
        for _ in range(OFFERED):
            readable, _, _ = select.select([connection], [connection], [], 30)
            if readable:
                return connection.recv(12)
            try:
                connection.sendall(piece)
            except ConnectionError:
                return connection.recv(12)
    return b"no answer before the end"


def test_what_is_too_long_or_too_deep_is_refused_within_the_cap(capped, simulator):
    for method in ("POST", "PUT"):
        declared = f"Content-Length: {OFFERED * len(CHUNK)}"
        assert offer(capped, method, declared, CHUNK) == b"HTTP/1.1 413"
        chunk = b"%x\r\n%b\r\n" % (len(CHUNK), CHUNK)
        assert offer(capped, method, "Transfer-Encoding: chunked", chunk) == b"HTTP/1.1 413"

    for unit in (b"[", b'{"a":', b'["[', b'"['):
        raw = b"[" * 65 + unit * ((MAX_BYTES - 65) // len(unit))
        headers = simulator.credentials(raw)
        answer = httpx.post(capped.url, content=raw, headers=headers, trust_env=False)
        assert "nested more than 64" in answer.json()["error"]["message"]
