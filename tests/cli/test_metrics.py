import csv
import json
import re

import pytest

from tests.support.command import supabill
from tests.support.http import ok


def test_it_prints_money_and_rates_for_people_and_for_programs(sign_up, buy):
    buy(sign_up())
    sign_up()

    text = supabill("metrics").out
    report = json.loads(supabill("metrics", "--json").out)

    assert re.search(r"MRR, BRL +R\$49\.90", text)
    assert re.search(r"\nconversion rate +50\.0%", text)
    assert re.search(r"trial conversion rate +-", text)
    assert report["revenue"][0]["mrr_minor"] == 4990
    assert report["conversion"]["conversion_rate"] == 0.5
    assert len(report["activity"]["days"]) == 30


@pytest.mark.parametrize(
    ("typed", "written"),
    [
        ('=HYPERLINK("x","y")', '\'=HYPERLINK("x","y")'),
        ("@a;+b;c", "'@a;'+b;c"),
        ("\t-1\r\n\x1b[2J", "' -1   [2J"),
        ('Clínica "São José", SP', 'Clínica "São José", SP'),
    ],
)
def test_a_title_or_a_tenants_name_stays_text_in_csv(admin, buy, typed, written):
    buy(
        admin,
        "clinic_pro",
        tenant_id=ok(admin.rpc("create_tenant", name=typed, target="clinic"))["id"],
    )
    asset_id = ok(admin.insert("assets", title=typed))[0]["id"]
    ok(admin.call("publish-asset", asset_id=asset_id))
    ok(admin.insert("asset_likes", asset_id=asset_id))

    rows = csv.DictReader(supabill("metrics", "--csv").out.splitlines())

    assert [(row["metric"], row["name"], row["value"]) for row in rows if row["name"]] == [
        ("top_asset_likes", written, "1"),
        ("top_asset_copies", written, "0"),
        ("top_tenant_revenue_minor", written, "19900"),
    ]


def test_the_range_is_passed_on_and_a_bad_one_is_explained(stack):
    good = supabill("metrics", "--from", "2025-03-01", "--to", "2025-03-31")
    backward = supabill("metrics", "--from", "2025-03-02", "--to", "2025-03-01")

    assert good.out.startswith("2025-03-01 to 2025-03-31")
    assert backward.code == 1 and "must start by its last day" in backward.err
    assert supabill("metrics", "--json", "--csv").code == 2
