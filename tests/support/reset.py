"""Putting a stack back as it started, in milliseconds."""

import sqlite3

from supabill.local.postgres import SUPERUSER

_TABLES = """
select format('%I.%I', schemaname, tablename) from pg_tables
where schemaname in ('public', 'supabill', 'auth')"""


class Baseline:
    def __init__(self, stack):
        self.stack = stack
        with stack.postgres.connect(SUPERUSER) as connection:
            tables = [name for (name,) in connection.execute(_TABLES)]
            script = ["set session_replication_role = replica"]
            script += [f"delete from {table}" for table in tables]
            connection.execute("create schema baseline")
            for index, table in enumerate(tables):
                if connection.execute(f"select from {table}").rowcount:
                    connection.execute(f"create table baseline.t{index} as table {table}")
                    script.append(f"insert into {table} table baseline.t{index}")
            clock = connection.execute("select pg_get_functiondef('supabill.now'::regproc)")
            self._script = ";\n".join([*script, clock.fetchone()[0]])

        self._stores = {name: sqlite3.connect(":memory:") for name in stack.simulators}
        for name, copy in self._stores.items():
            stack.simulators[name].store.db.backup(copy)

    def restore(self):
        with self.stack.postgres.connect(SUPERUSER) as connection:
            connection.execute(self._script)
        for name, copy in self._stores.items():
            simulator = self.stack.simulators[name]
            copy.backup(simulator.store.db)
            simulator.outbox.clear()
            simulator.delivering = True
