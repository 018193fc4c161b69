import pytest


@pytest.mark.parametrize(
    ("path", "location"),
    [
        ("/", "/billing/"),
        ("/billing", "/billing/"),
        ("/billing?checkout=success", "/billing/?checkout=success"),
    ],
)
def test_shorter_addresses_lead_to_the_page(anon, path, location):
    assert anon.request("GET", path).headers["Location"] == location


def test_the_config_offers_both_gateways_and_holds_no_secret(anon, stack):
    config = anon.request("GET", "/billing/config.json")

    assert config.json()["gateways"] == ["stripe", "pagarme"]
    assert config.json()["anonKey"] == stack.keys.anon_key
    assert stack.keys.service_key not in config.text


def test_only_the_pages_files_are_served(anon):
    assert anon.request("GET", "/billing/supabill.js").is_success
    assert anon.request("GET", "/billing/%2e%2e/project.py").status_code == 404
