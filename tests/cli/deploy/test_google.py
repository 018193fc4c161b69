from unittest.mock import Mock

import pytest

from supabill.cli.deploy import google
from supabill.cli.deploy.tools import ToolFailed


@pytest.mark.parametrize(
    ("complaint", "tries"), [("Service account sb-x does not exist.", 5), ("PERMISSION_DENIED", 1)]
)
def test_a_grant_is_tried_again_only_while_iam_does_not_know_the_account(
    monkeypatch, complaint, tries
):
    monkeypatch.setenv("GOOGLE_CLOUD_PROJECT", "acme-billing")
    monkeypatch.setenv("GOOGLE_CLOUD_REGION", "us-east1")
    monkeypatch.setattr(google, "time", Mock())
    listed = "sb-x@acme-billing.iam.gserviceaccount.com"
    tools = Mock(**{"run.side_effect": [listed, *[ToolFailed(complaint)] * 9]})

    with pytest.raises(ToolFailed, match=complaint):
        google.Google(tools).grant("x", "run.builder", ["projects"], "acme-billing")

    assert tools.run.call_count == 1 + tries
