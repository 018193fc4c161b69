from datetime import UTC, datetime, timedelta

from psycopg import sql

from supabill.local import schema


class Clock:
    def __init__(self, connection):
        self._connection = connection
        self.set(datetime.now(UTC).replace(microsecond=0))

    def set(self, moment):
        self.now = moment
        schema.set_clock(self._connection, sql.Literal(moment))

    def advance(self, **duration):
        self.set(self.now + timedelta(**duration))
