"""Reading answers, and sending requests at once."""

from concurrent.futures import ThreadPoolExecutor
from threading import Barrier


def refusal(response):
    """(status, code) of a function's error, or of an RPC's, whose code is in `details`."""
    body = response.json()
    assert response.is_error, body
    return response.status_code, body["error"]["code"] if "error" in body else body["details"]


def ok(response):
    assert response.is_success, f"{response.status_code} {response.text}"
    return response.json() if response.content else None


def at_once(calls):
    """Run each callable in a thread of its own, all released together. Returns their results."""
    calls = list(calls)
    barrier = Barrier(len(calls))

    def run(call):
        barrier.wait()
        return call()

    with ThreadPoolExecutor(len(calls)) as pool:
        return list(pool.map(run, calls))
