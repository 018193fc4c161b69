"""Applying the migrations and the seed, with the same history table as the Supabase CLI."""

from datetime import timedelta
from pathlib import Path
from typing import Any

import psycopg
from psycopg import sql

from supabill import project
from supabill.local import StackError

Connection = psycopg.Connection[Any]

_HISTORY = """
create schema if not exists supabase_migrations;
create table if not exists supabase_migrations.schema_migrations (
  version text primary key, statements text[], name text
)"""
# The seed holds no amounts for these, but a laptop should have something to buy.
_LAPTOP_PRICES = """
select public.set_price(key, "interval", 'brl', amount)
from (values ('company_pro', 'month', 299), ('company_pro', 'year', 2990),
             ('consultoria', 'month', 899), ('consultoria', 'year', 8990)
) as laptop (key, "interval", amount)
join public.plans p using (key)
where not exists (select from public.plan_prices where plan_id = p.id)"""


def migrate(connection: Connection) -> None:
    """Apply what is pending, one transaction a file."""
    connection.execute(_HISTORY)
    applied = connection.execute("select version from supabase_migrations.schema_migrations")
    for version, path in _pending({row[0] for row in applied}).items():
        with connection.transaction():
            _run(connection, path)
            connection.execute(
                "insert into supabase_migrations.schema_migrations (version, name) values (%s, %s)",
                [version, path.stem.partition("_")[2]],
            )


def seed(connection: Connection) -> None:
    _run(connection, project.SEED)


def price_for_laptop(connection: Connection) -> None:
    connection.execute(_LAPTOP_PRICES)


def set_clock(connection: Connection, moment: sql.Composable) -> None:
    """Replace the billing clock with this SQL expression. Only ever for a throwaway database."""
    connection.execute(
        sql.SQL(
            "create or replace function supabill.now() returns timestamptz language plpgsql stable"
            " set search_path = '' as $$ begin return {}; end $$"
        ).format(moment)
    )


def shift_clock(connection: Connection, by: timedelta) -> None:
    """Let the billing clock run this far from the real one."""
    set_clock(connection, sql.SQL("now() + {} * interval '1 second'").format(by.total_seconds()))


def _pending(applied: set[str]) -> dict[str, Path]:
    return {
        version: path for version, path in project.migrations().items() if version not in applied
    }


def _run(connection: Connection, path: Path) -> None:
    try:
        connection.execute(path.read_bytes())
    except psycopg.Error as error:
        raise StackError(f"{path.name} failed, and was rolled back: {error}") from None
