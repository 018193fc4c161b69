"""What doctor asks of the database."""

import re
from collections import Counter
from collections.abc import Iterator

from supabill import project
from supabill.runtime import database
from supabill.runtime.bodies import Json
from supabill.runtime.errors import NotConfigured

_ANYONE_READS = {
    *("plan_targets", "plans", "plan_prices", "v_public_pricing", "assets", "v_public_assets")
}
_MINUTES_WITHOUT_EXPIRY = 60


def migrations() -> Iterator[str]:
    cure = "Run ./deploy.sh, or restart the laptop stack."
    try:
        applied = _installation()["migrations"]
    except NotConfigured:
        yield f"The database lacks supabill's migrations. {cure}"
        return
    if missing := [path.name for key, path in project.migrations().items() if key not in applied]:
        yield f"Not applied: {', '.join(missing)}. {cure}"


def seed() -> Iterator[str]:
    facts = _installation()
    if not facts["seeded"]:
        yield "No plan target is the default. Set is_default on one in plan_targets."
    if count := facts["users_without_profile"]:
        yield f"Users without a profile: {count}. Run ./deploy.sh, whose seed adopts them."


def anonymous_access() -> Iterator[str]:
    """The app's own tables and functions are its own business."""
    facts, ours = _installation(), _our_objects()
    for grant in facts["anon_privileges"]:
        name, privilege = grant["name"], grant["privilege"]
        if name in ours and not (privilege == "select" and name in _ANYONE_READS):
            target = f"{'function ' if privilege == 'execute' else ''}public.{name}"
            cure = f"revoke {privilege} on {target} from public, anon;"
            yield f"anon may {privilege} {name}. Run: {cure}"
    for name in facts["tables_without_rls"]:
        if name in ours:
            cure = f"alter table public.{name} enable row level security;"
            yield f"{name} has row-level security off. Run: {cure}"


def expiry() -> Iterator[str]:
    facts = _installation()
    if (minutes := facts["minutes_without_expiry"] or 0) > _MINUTES_WITHOUT_EXPIRY:
        since = "last finished" if facts["expiry_ran"] else "has not run since the installation,"
        yield (
            f"expire-subscriptions {since} {minutes:.0f} minutes ago. Run ./deploy.sh "
            "expire-subscriptions, which schedules it, and read its log. A laptop stack has no "
            "schedule: POST to the function, with X-Job-Secret."
        )


def health() -> Iterator[str]:
    rows = database.run(database.client().table("v_subscription_health").select("problem, fix"))
    for (problem, fix), count in Counter((row["problem"], row["fix"]) for row in rows).items():
        yield f"{problem} ({count} in v_subscription_health). {fix}"


def _installation() -> Json:
    return dict(database.rpc("describe_installation"))


def _our_objects() -> set[str]:
    scripts = "".join(path.read_text("utf-8") for path in project.migrations().values())
    return set(re.findall(r"^create (?:or replace )?\w+ public\.(\w+)", scripts, re.MULTILINE))
