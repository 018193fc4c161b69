"""What the manual tells people to type."""

import json
import re
import shlex
import subprocess

from supabill import project
from supabill.cli.deploy import services
from tests.support import cache, gcloud
from tests.support.docs import DOCS, snippets

# What a page would have: its settings, a form's fields, and a user who pays where they are sent.
BROWSER = """
const { SUPABASE_URL, SUPABASE_ANON_KEY, FUNCTIONS_URL } = process.env
const email = 'ana@example.com', password = 'correct horse'
const location = {
  assign: (url) => {
    location.paying = fetch(url, {
      method: 'POST', body: new URLSearchParams({ choice: 'card' }), redirect: 'manual',
    })
  },
}
"""
REPORT = """
console.log(JSON.stringify({
  labels, plan_key, assets_used, max_assets, published, portalUrl, subscriptions, trial,
  secondTrial, intent,
}))
"""


def test_the_frontend_snippets_run_with_supabase_js(stack, tmp_path):
    (tmp_path / "node_modules").symlink_to(cache.npm_package("@supabase/supabase-js@2.120.1"))
    page = "await location.paying;\n".join(snippets("frontend.md", "js"))
    (tmp_path / "page.mjs").write_text(BROWSER + page + REPORT)
    env = {name: stack.env[name] for name in ("SUPABASE_URL", "SUPABASE_ANON_KEY")}
    env["FUNCTIONS_URL"] = stack.url + "/functions/v1/{name}"

    seen = json.loads(subprocess.check_output([cache.NODE, tmp_path / "page.mjs"], env=env))

    assert seen["labels"] == ["Pro: R$49.90"]
    assert (seen["plan_key"], seen["assets_used"], seen["max_assets"]) == ("free", 0, 10)
    assert seen["published"]["is_public"] and "/portal/" in seen["portalUrl"]
    (subscription,) = seen["subscriptions"]
    assert (subscription["interval"], subscription["cancel_at_period_end"]) == ("year", True)
    assert (seen["trial"]["status"], seen["secondTrial"]["details"]) == ("trial", "trial_used")
    assert (seen["intent"]["status"], seen["intent"]["amount_minor"]) == ("new", 199000)


def test_the_statement_given_for_pg_cron_expires_a_subscription(user, buy, clock, db):
    buy(user)
    clock.advance(days=31)

    db.run(re.findall("'(.*?)'", snippets("operations.md", "sql")[0])[-1])

    assert db.value("select status from subscriptions") == "expired"


def test_the_gcloud_commands_are_ones_that_the_sdk_has():
    lines = "".join(snippets("operations.md", "sh")).replace("\\\n", "").splitlines()
    commands = [shlex.split(line)[1:] for line in lines if line.startswith("gcloud ")]

    assert commands
    for command in commands:
        gcloud.assert_known(command)


def test_every_setting_that_is_read_or_deployed_is_listed(stack):
    source = "".join(path.read_text() for path in project.PACKAGE.rglob("*.py"))
    read = re.findall(r'(?:settings\.\w+|environ\.get)\("([A-Z_]+)"', source)
    deployed = [name for service in services.every() for name in service.settings]

    listed = re.findall(r"`([A-Z_]+)`", (DOCS / "settings.md").read_text())

    assert {*read, *deployed} - set(listed) == set()
