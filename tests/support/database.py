"""Short SQL in tests. UUIDs come back as text, as they do over HTTP."""

from psycopg.rows import dict_row
from psycopg.types.string import TextLoader


class Database:
    def __init__(self, connection):
        self.connection = connection
        connection.adapters.register_loader("uuid", TextLoader)

    def run(self, query, *values):
        return self.connection.cursor(row_factory=dict_row).execute(query, values or None)

    def rows(self, query, *values):
        return self.run(query, *values).fetchall()

    def row(self, query, *values):
        (only,) = self.rows(query, *values)
        return only

    def value(self, query, *values):
        (only,) = self.row(query, *values).values()
        return only

    def column(self, query, *values):
        return [next(iter(row.values())) for row in self.rows(query, *values)]

    def count(self, table):
        return self.value(f"select count(*) from {table}")

    def new_user(self):
        """A user without a session, which is quicker than signing up."""
        return self.value("insert into auth.users default values returning id")
