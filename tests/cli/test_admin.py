from tests.support.command import supabill


def test_an_admin_is_made_and_unmade_by_e_mail_in_any_case(sign_up, user):
    ana = sign_up("ana@example.com")

    assert supabill("admin", "grant", " Ana@Example.com").code == 0
    assert ana.entitlements["is_admin"] and not user.entitlements["is_admin"]

    assert supabill("admin", "revoke", "ana@example.com").code == 0
    assert not ana.entitlements["is_admin"]


def test_an_unknown_address_must_sign_up_first(user):
    ran = supabill("admin", "grant", "%")

    assert ran.code == 1 and "must sign up first" in ran.err
    assert not user.entitlements["is_admin"]
