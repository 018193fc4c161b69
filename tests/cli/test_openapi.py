import json
import subprocess
import sys
from pathlib import Path

from supabill import handlers
from tests.support.command import supabill
from tests.support.docs import DOCS
from tests.support.http import ok

CHECKS = "not_a_server_error,status_code_conformance,response_schema_conformance"


def test_the_committed_description_is_current():
    made, committed = supabill("openapi").out, (DOCS / "openapi.json").read_text()

    assert json.loads(made) == json.loads(committed), "run supabill openapi > docs/openapi.json"


def test_schemathesis_finds_no_server_error_and_no_undescribed_answer(
    stack, admin, check_out, db, tmp_path
):
    # Made-up ids would all end in 404, so real ones are offered as examples.
    intent = ok(admin.rpc("create_intent", plan_key="therapist_pro", interval="month"))
    real = {
        "asset_id": ok(admin.insert("assets", title="Hello", code="1"))[0]["id"],
        "intent_id": intent["id"],
        "tenant_id": ok(admin.rpc("create_tenant", name="Sol", target="clinic"))["id"],
        "subscription_id": check_out(admin)["id"],
        "plan_key": "clinic_pro",
        "currency": "brl",
        "return_url": f"{stack.url}/billing/",
    }
    described = json.loads((DOCS / "openapi.json").read_text())
    for schema in described["components"]["schemas"].values():
        for name in schema["properties"].keys() & real.keys():
            schema["properties"][name]["examples"] = [real[name]]
    (tmp_path / "openapi.json").write_text(json.dumps(described))
    (tmp_path / "schemathesis.toml").write_text("[phases.coverage]\nunexpected-methods = ['GET']")

    done = subprocess.run(
        [
            *(Path(sys.executable).with_name("schemathesis"), "run", "openapi.json"),
            *("--url", f"{stack.url}/functions/v1", "--checks", CHECKS, "--no-color"),
            *("--header", f"Authorization: Bearer {admin.token}"),
            *("--header", f"X-Job-Secret: {stack.env['JOB_SECRET']}"),
            *("--phases", "examples,coverage,fuzzing", "--max-examples", "10", "--seed", "1"),
        ],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )

    assert done.returncode == 0, done.stdout + done.stderr
    assert f"Tested: {len(handlers.FUNCTIONS)}" in done.stdout
    assert db.value("select published_at from assets"), "no request reached the rules"
