import json
import subprocess
import sys
from pathlib import Path

from supabill import handlers
from tests.support.command import supabill
from tests.support.docs import DOCS

CHECKS = "not_a_server_error,status_code_conformance,response_schema_conformance"


def test_the_committed_description_is_current():
    made, committed = supabill("openapi").out, (DOCS / "openapi.json").read_text()

    assert json.loads(made) == json.loads(committed), "run supabill openapi > docs/openapi.json"


def test_schemathesis_finds_no_server_error_and_no_undescribed_answer(stack, admin, tmp_path):
    done = subprocess.run(
        [
            *(Path(sys.executable).with_name("schemathesis"), "run", DOCS / "openapi.json"),
            *("--url", f"{stack.url}/functions/v1", "--checks", CHECKS, "--no-color"),
            *("--header", f"Authorization: Bearer {admin.token}"),
            *("--header", f"X-Job-Secret: {stack.env['JOB_SECRET']}"),
            *("--phases", "coverage,fuzzing", "--max-examples", "20", "--seed", "1"),
        ],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )

    assert done.returncode == 0, done.stdout + done.stderr
    assert f"Tested: {len(handlers.FUNCTIONS)}" in done.stdout
