"""A simulated account's objects, kept with the stack's data."""

import json
import secrets
import sqlite3
from pathlib import Path

from supabill.runtime.bodies import Json


def new_id(prefix: str) -> str:
    return f"{prefix}_{secrets.token_hex(10)}"


class Store:
    """JSON objects by kind and id. The simulator's lock lets one thread in at a time."""

    def __init__(self, path: Path) -> None:
        self.db = sqlite3.connect(path, check_same_thread=False, isolation_level=None)
        self.db.executescript(
            "pragma journal_mode = wal; pragma synchronous = off;"
            "create table if not exists objects (kind, id, body, primary key (kind, id))"
        )

    def put(self, kind: str, value: Json) -> Json:
        self.db.execute(
            "insert into objects values (?, ?, ?) on conflict do update set body = excluded.body",
            (kind, value["id"], json.dumps(value)),
        )
        return value

    def delete(self, kind: str, object_id: str) -> None:
        self.db.execute("delete from objects where kind = ? and id = ?", (kind, object_id))

    def get(self, kind: str, object_id: str) -> Json | None:
        found = self.db.execute(
            "select body from objects where kind = ? and id = ?", (kind, object_id)
        ).fetchone()
        return json.loads(found[0]) if found else None

    def find(self, kind: str, **fields: object) -> list[Json]:
        """Newest first. A field's name may be a dotted path."""
        where = " and json_extract(body, ?) is ?" * len(fields)
        values = [part for path, value in fields.items() for part in (f"$.{path}", value)]
        rows = self.db.execute(
            f"select body from objects where kind = ?{where} order by rowid desc", (kind, *values)
        )
        return [json.loads(body) for (body,) in rows]
