"""Supabase's Data API, as the service role."""

from functools import cache
from typing import Any, Protocol

import httpx
from postgrest import APIError, SyncPostgrestClient

from supabill.runtime import network, settings
from supabill.runtime.errors import BillingError, InvalidRequest, NotConfigured, Unavailable

# A little over Supabase's own limit of 8 s a statement, so that its answer is the one we get.
TIMEOUT = 10
_ATTEMPTS = 3
_DEADLOCK = "40P01"
_KEY_REFUSED = {"401", "403", "42501", "PGRST301", "PGRST302", "PGRST303"}
_SCHEMA_MISSING = {"42P01", "42883", "PGRST202", "PGRST205"}


class Query(Protocol):
    def execute(self) -> Any: ...


@cache
def _connect(url: str, key: str) -> SyncPostgrestClient:
    # An sb_secret_ key is no JWT, and Supabase's gateway wants it in the apikey header alone.
    bearer = {} if key.startswith("sb_") else {"Authorization": f"Bearer {key}"}
    return SyncPostgrestClient(
        f"{url}/rest/v1",
        headers={"apikey": key, "Accept": "application/json", **bearer},
        http_client=network.client_for(url, TIMEOUT),
        retry_enabled=False,
    )


def client() -> SyncPostgrestClient:
    return _connect(settings.url("SUPABASE_URL"), settings.token("SUPABASE_SERVICE_ROLE_KEY"))


def rpc(name: str, **arguments: Any) -> Any:
    """Call a SQL function: one request, one transaction. `user_id=…` is its `p_user_id`."""
    return run(client().rpc(name, {f"p_{key}": value for key, value in arguments.items()}))


def run(query: Query) -> Any:
    """Send a query and return its data. It may be sent again, so it must be idempotent."""
    for _ in range(_ATTEMPTS):
        try:
            return query.execute().data
        except APIError as error:
            if error.code != _DEADLOCK:
                raise _explain(error) from None
        except (httpx.RemoteProtocolError, httpx.ReadError, httpx.WriteError):
            continue  # The server closed a kept-alive connection just as we used it.
        except httpx.HTTPError:
            break
    raise Unavailable("Supabase did not answer. Try again shortly.")


def _explain(error: APIError) -> BillingError:
    """Only our own messages pass: PostgreSQL's may quote a row."""
    code = error.code or ""
    if code.startswith("PT"):
        return BillingError(int(code[2:]), str(error.details), error.message or "")
    if code in _KEY_REFUSED or (not code and "API key" in (error.message or "")):
        return NotConfigured("Supabase refused SUPABASE_SERVICE_ROLE_KEY. Use the secret key.")
    if code in _SCHEMA_MISSING:
        return NotConfigured("The database lacks supabill's migrations. Apply them.")
    if len(code) == 5 and code[:2] in ("22", "23"):
        return InvalidRequest(f"The database refused a value (SQLSTATE {code}).")
    return Unavailable(f"Supabase could not do it (code {code or 'unknown'}). Try again shortly.")
