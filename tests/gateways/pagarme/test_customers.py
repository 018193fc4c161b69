import pytest

from supabill.gateways.pagarme.customers import alias
from tests.support.http import ok, refusal

CNPJ = "12ABC34501DE35"


@pytest.fixture
def clinic(buyer):
    """Bought for by `buyer`, so that two owners share one e-mail."""
    tenant_id = ok(buyer.rpc("create_tenant", name="Clínica " + "ã" * 99, target="clinic"))["id"]
    return {"plan_key": "clinic_pro", "tenant_id": tenant_id}


def register(buyer, clinic):
    ok(buyer.update("tenants", {"cpf_cnpj": "12.abc.345/01de-35"}, id=clinic["tenant_id"]))


def test_a_missing_tax_id_is_refused_before_any_call(user, checkout, faults, api):
    calls = faults.route(None, api)

    answer = checkout(user)

    assert refusal(answer) == (409, "cpf_cnpj_required")
    assert "profile's cpf_cnpj" in answer.json()["error"]["message"]
    assert not calls.called


def test_a_tenant_needs_a_tax_id_of_its_own(buyer, clinic, checkout, simulator):
    assert "tenant's cpf_cnpj" in checkout(buyer, **clinic).json()["error"]["message"]

    register(buyer, clinic)
    ok(checkout(buyer, **clinic))

    (sent,) = simulator.store.find("customer")
    assert (sent["document"], sent["document_type"], sent["type"]) == (CNPJ, "CNPJ", "company")


def test_a_tax_id_that_was_removed_is_asked_for_again(buyer, checkout):
    ok(checkout(buyer))
    ok(buyer.update("profiles", {"cpf_cnpj": None}, id=buyer.id))

    assert refusal(checkout(buyer)) == (409, "cpf_cnpj_required")


def test_two_owners_with_one_email_keep_their_own_customers(buyer, clinic, subscribe, simulator):
    register(buyer, clinic)

    mine, theirs = subscribe(buyer), subscribe(buyer, **clinic)

    assert (mine["plan_key"], theirs["plan_key"]) == ("pro", "clinic_pro")
    customers = {one["code"]: one for one in simulator.store.find("customer")}
    assert customers[buyer.id]["document_type"] == "CPF"
    assert customers[clinic["tenant_id"]]["document_type"] == "CNPJ"
    mailbox, domain = buyer.email.split("@")
    for customer in customers.values():
        assert customer["email"].startswith(f"{mailbox}+") and customer["email"].endswith(domain)


def test_a_customer_that_pagarme_merged_anyway_is_refused(
    buyer, clinic, subscribe, checkout, monkeypatch, simulator
):
    monkeypatch.setattr("supabill.gateways.pagarme.customers.alias", lambda email, _: email)
    register(buyer, clinic)
    subscribe(buyer)

    assert refusal(checkout(buyer, **clinic)) == (409, "customer_taken")
    assert len(simulator.store.find("paymentlink")) == 1


def test_a_tenants_trial_spends_its_buyers_too(buyer, clinic, subscribe, checkout):
    register(buyer, clinic)
    assert subscribe(buyer, trial=True, **clinic)["status"] == "trial"

    assert refusal(checkout(buyer, trial=True)) == (409, "trial_used")


def test_a_corrected_tax_id_reaches_pagarme_and_erases_nothing(buyer, checkout, simulator):
    ok(checkout(buyer))
    (before,) = simulator.store.find("customer")
    before["metadata"]["crm"] = "7"
    simulator.store.put("customer", before := before | {"address": {"city": "Recife"}})

    ok(buyer.update("profiles", {"cpf_cnpj": CNPJ}, id=buyer.id))
    ok(checkout(buyer))

    changes = {"document": CNPJ, "document_type": "CNPJ", "type": "company"}
    assert simulator.store.find("customer") == [before | changes]


def test_a_customer_that_pagarme_lacks_is_replaced(buyer, subscribe, db, simulator):
    db.run("update profiles set pagarme_customer_id = 'cus_of_test_mode' where id = %s", buyer.id)

    assert subscribe(buyer)["status"] == "active"

    (made,) = simulator.store.find("customer")
    assert db.value("select pagarme_customer_id from profiles") == made["id"]


def test_an_alias_is_stable_and_reaches_the_same_mailbox():
    assert alias("ana+shop@example.com", "a") == "ana+shop+ca978112ca1b@example.com"


@pytest.mark.parametrize("email", [None, "", "a" * 40 + "@example.com"])
def test_no_address_is_sent_when_no_alias_fits(email):
    assert alias(email, "a") is None
