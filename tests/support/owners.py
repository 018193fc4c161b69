"""Owners in the states that tests start from, reached as a frontend would reach them."""

from datetime import datetime

from tests.support.http import ok


def new_tenant(admin, target="company"):
    return ok(admin.rpc("create_tenant", name="Acme", target=target))["id"]


def add_member(admin, tenant_id, user, role="member", status="active"):
    ok(
        admin.insert(
            "tenant_members", tenant_id=tenant_id, user_id=user.id, role=role, status=status
        )
    )
    return user


def new_intent(user, plan_key="pro", interval="month", **more):
    return ok(user.rpc("create_intent", plan_key=plan_key, interval=interval, **more))["id"]


def new_asset(user, code="print(1)"):
    return ok(user.insert("assets", title="Hello", code=code))[0]["id"]


def at(timestamp):
    """A time as the Data API writes it."""
    return datetime.fromisoformat(timestamp)
