"""The deployment's database step, with the real Supabase CLI."""

import pytest

from supabill import project
from supabill.cli.deploy import schema
from supabill.cli.deploy.tools import ToolFailed, Tools
from supabill.local.postgres import SUPERUSER
from tests.support import cache
from tests.support.database import Database
from tests.support.docs import snippets


@pytest.fixture
def new_project(stack):
    with stack.postgres.connect(SUPERUSER) as server:
        server.execute("create database new_project")
        stack.postgres.prepare("new_project")
        with stack.postgres.connect(database="new_project") as connection:
            yield Database(connection)
        server.execute("drop database new_project with (force)")


@pytest.fixture
def push(stack, new_project, tmp_path, monkeypatch):
    binary = min(cache.npm_package("supabase@3.5.0").glob("@supabase/cli-*/bin/supabase"))
    (tmp_path / "supabase").symlink_to(binary)
    (tmp_path / ".env").write_text("NAME=which the CLI cannot read", "utf-16")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("SUPABASE_TELEMETRY_DISABLED", "1")
    monkeypatch.setenv("SUPABASE_NO_UPDATE_NOTIFIER", "1")

    def push():
        target = schema.Schema(Tools(dry_run=False), stack.postgres.url(database="new_project"))
        target.connect()
        target.apply()

    return push


def versions(db):
    return db.column("select version from supabase_migrations.schema_migrations order by 1")


def test_an_empty_database_gets_the_schema_and_every_later_seed(
    push, new_project, db, tmp_path, monkeypatch
):
    push()

    assert versions(new_project) == list(project.migrations())
    plans = "select key, name, public_text from plans order by key"
    assert new_project.rows(plans) == db.rows(plans)

    added = "insert into public.plan_targets (key, owner_kind) values ('school', 'tenant');"
    (tmp_path / "seed.sql").write_bytes(project.SEED.read_bytes() + added.encode())
    monkeypatch.setattr(project, "SEED", tmp_path / "seed.sql")
    push()

    assert "school" in new_project.column("select key from plan_targets")
    assert new_project.count("plans") == db.count("plans")


def test_an_app_with_users_tables_and_migrations_of_its_own_keeps_them(push, new_project):
    new_project.run("""
        create schema supabase_migrations;
        create table supabase_migrations.schema_migrations (version text primary key);
        insert into supabase_migrations.schema_migrations values ('20240101'), ('29990101000000');
        insert into auth.users (email, raw_user_meta_data) values
          ('a@example.com', null), ('b@example.com', '{"target": "therapist"}'),
          ('c@example.com', '{"target": "company"}');
        create table public.profiles (id uuid primary key references auth.users);
        insert into public.profiles select id from auth.users""")
    with pytest.raises(ToolFailed, match='relation "profiles" already exists'):
        push()
    new_project.run(*snippets("existing-project.md", "sql"))

    push()

    assert new_project.column("""
        select e.plan_key from auth.users u join profiles p using (id)
        join entitlements e on e.user_id = p.id order by u.email
    """) == ["free", "therapist_free", "free"]
    assert versions(new_project) == ["20240101", *project.migrations(), "29990101000000"]
    assert new_project.count("app_profiles") == 3


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("postgresql://postgres.abcd:p%40ss@aws-0.pooler.supabase.com:5432/postgres", None),
        ("postgres://postgres:p@s/s@db.abcd.supabase.co/postgres?sslmode=require", None),
        ("postgresql://postgres:[YOUR-PASSWORD]@db.abcd.supabase.co/postgres", "in place of"),
        ("postgresql://postgres:abcd@db.wxyz.supabase.co/postgres", "different projects"),
        ("postgresql://postgres@db.abcd.supabase.co/postgres?password=x", "Write DATABASE_URL"),
        ("https://abcd.supabase.co", "Write DATABASE_URL"),
    ],
)
def test_a_wrong_database_url_is_named_without_connecting(monkeypatch, url, cause):
    monkeypatch.setenv("SUPABASE_URL", "https://abcd.supabase.co")
    monkeypatch.setenv("DATABASE_URL", url)

    assert [cause in fault for fault in schema.url_faults()] == ([True] if cause else [])
