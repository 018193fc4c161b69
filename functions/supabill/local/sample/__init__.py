"""Half a year of made-up customers, who sign up, pay and publish through the real write paths."""

import heapq
import random
from datetime import UTC, datetime, timedelta

from psycopg import sql

from supabill.local import schema
from supabill.local.sample import lives
from supabill.local.sample.town import Town, password
from supabill.local.stack import Stack
from supabill.runtime.database import rpc

__all__ = ["ADMIN", "add", "password"]

ADMIN = "admin@sample.example"
_DAYS = 182
_LEASE = timedelta(seconds=30)


def add(stack: Stack, people: int = 80) -> bool:
    """Returns False if the sample is there already. An interrupted one is taken further."""
    with stack.postgres.connect() as connection:
        taken = {email for (email,) in connection.execute("select email from auth.users")}
        if ADMIN in taken:
            return False
        town = Town(stack, datetime.now(UTC), random.Random(7))
        try:
            _live(connection, town, lives.cast(town, people, _DAYS, taken))
        finally:
            # On a new connection, since an interrupt may have left that one in mid-statement.
            with stack.postgres.connect() as fresh:
                schema.set_clock(fresh, sql.SQL("now()"))
    _expire()
    # Last, as the mark of a sample that is complete.
    town.sign_up(ADMIN)
    rpc("set_admin", email=ADMIN)
    return True


def _live(connection: schema.Connection, town: Town, cast: list[lives.Life]) -> None:
    """Run every life in the order of time. Each yields the moment of its next step."""
    agenda = [(next(life), number, life) for number, life in enumerate(cast)]
    heapq.heapify(agenda)
    day = None
    while agenda and agenda[0][0] < town.end:
        town.now, number, life = heapq.heappop(agenda)
        # The clock comes back by itself, in case this process is killed outright.
        leased = sql.SQL("case when now() < {} then {} else now() end")
        schema.set_clock(connection, leased.format(datetime.now(UTC) + _LEASE, town.now))
        if town.now.date() != day:
            day = town.now.date()
            _expire()
        if moment := next(life, None):
            heapq.heappush(agenda, (moment, number, life))


def _expire() -> None:
    while not rpc("expire_subscriptions")["done"]:
        pass
