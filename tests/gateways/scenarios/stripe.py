"""Life cycles that only Stripe has."""

from tests.gateways.scenarios.terms import FAILED, PAID, SECOND, End, Pay, Sub, scenario


@scenario(today=3, only="stripe", target="therapist")
def our_trial_stays_ended_when_the_subscription_is_over_too(g):
    g.create(0, plan="therapist_pro")
    g.cancel(2)
    ours = Sub("cancelled", (None, None), "therapist_pro", interval=None)
    return End([Sub("cancelled", (0, 30), "therapist_pro"), ours], [], "therapist_free")


@scenario(today=1, only="stripe")
def the_checkout_names_the_owner_late(g):
    g.metadata = {}
    g.subscribe(0)
    g.checkout(0)
    return End([Sub("active", (0, 30))], [PAID], "pro", until=33)


@scenario(today=2, only="stripe")
def metadata_names_the_owner_late(g):
    g.metadata = {}
    g.subscribe(0)
    g.update(1, metadata={"user_id": g.owner_id})
    return End([Sub("active", (0, 30))], [PAID], "pro", until=33)


@scenario(today=11, only="stripe")
def an_earlier_subscription_gives_the_customer_its_owner(g):
    g.create(0)
    g.cancel(5)
    g.metadata = {}
    g.create(10)
    return End([Sub("cancelled", (0, 30)), Sub("active", (10, 40))], [], "pro", until=43)


@scenario(today=6, only="stripe")
def a_change_and_its_undoing_in_one_second(g):
    g.create(0)
    g.update(5, cancel_at_period_end=True, cancel_at=g.unix(30))
    g.update(5, cancel_at_period_end=False, cancel_at=None)
    return End([Sub("active", (0, 30))], [], "pro", until=33)


@scenario(today=7, only="stripe")
def an_undoing_and_its_redoing_in_one_second(g):
    g.create(0)
    g.update(5, cancel_at_period_end=True)
    g.update(6, cancel_at_period_end=False)
    g.update(6, cancel_at_period_end=True)
    return End([Sub("active", (0, 30), cancel_at=30)], [], "pro", until=30)


@scenario(today=7, only="stripe")
def undone_changes_in_two_seconds_running(g):
    g.create(0)
    for day in (5, 5 + SECOND):
        g.update(day, status="paused")
        g.update(day, status="active")
    return End([Sub("active", (0, 30))], [], "pro", until=33)


@scenario(today=1, only="stripe")
def four_different_changes_in_one_second(g):
    g.create(0, "incomplete")
    g.update(0, status="active")
    g.change_items(0, g.price("pro", "year"))
    g.update(0, metadata=g.metadata | {"note": "changes nothing that we read"})
    g.update(0, cancel_at=g.unix(20))
    return End([Sub("active", (0, 30), interval="year", cancel_at=20)], [], "pro", until=20)


@scenario(today=11, only="stripe")
def a_plan_change_with_a_new_period(g):
    g.subscribe(0)
    g.period = 10, 375
    g.change_items(10, g.price("pro", "year"))
    g.bill(10, "subscription_update")
    g.pay(10)
    payments = [PAID, Pay("paid", 49900)]
    return End([Sub("active", (10, 375), interval="year")], payments, "pro", until=378)


@scenario(today=11, only="stripe")
def a_change_to_a_shorter_period_is_not_undone_by_the_old_invoice(g):
    g.create(0, days=365)
    g.bill(0, "subscription_create")
    g.pay(0)
    g.period = 10, 40
    g.change_items(10, g.price("therapist_pro"))
    return End([Sub("active", (10, 40), "therapist_pro")], [PAID], "therapist_pro", until=43)


@scenario(today=6, only="stripe")
def an_add_on_listed_first_is_not_the_plan(g):
    g.create(0)
    g.change_items(5, {"id": "price_extra_seats", "unit_amount": 900}, g.price())
    return End([Sub("active", (0, 30))], [], "pro", until=33)


@scenario(today=11, only="stripe")
def an_unknown_price_does_not_keep_access_open(g):
    g.create(0)
    g.change_items(5, {"id": "price_nobody_mapped"})
    g.cancel(10)
    return End([Sub("cancelled", (0, 30))], [])


@scenario(today=8, only="stripe")
def paused_at_the_end_of_a_trial(g):
    g.start_trial(0, days=7)
    g.update(7, status="paused")
    return End([Sub("suspended", (0, 7))], [])


@scenario(today=11, only="stripe")
def pausing_collection_leaves_the_status_alone(g):
    g.subscribe(0)
    g.update(10, pause_collection={"behavior": "void"})
    return End([Sub("active", (0, 30))], [PAID], "pro", until=33)


@scenario(today=11, only="stripe")
def the_portal_sets_cancel_at_alone(g):
    g.subscribe(0)
    g.update(10, cancel_at=g.unix(30), canceled_at=g.unix(10))
    return End([Sub("active", (0, 30), cancel_at=30)], [PAID], "pro", until=30)


def _boleto(g):
    g.create(0)
    g.bill(0, "subscription_create")
    g.emit(0, "invoice.finalized", g.invoice)
    g.checkout(0, paid=False)


@scenario(today=3, only="stripe")
def a_boleto_is_paid_days_later(g):
    _boleto(g)
    g.pay(2)
    g.checkout(2, "async_payment_succeeded")
    return End([Sub("active", (0, 30))], [PAID], "pro", until=33)


@scenario(today=4, only="stripe")
def a_boleto_is_never_paid_yet_stripe_says_active(g):
    _boleto(g)
    g.emit(3, "invoice.payment_failed", g.invoice)
    g.checkout(3, "async_payment_failed", paid=False)
    return End([Sub("pending", (0, 30))], [FAILED])


@scenario(today=35, only="stripe")
def an_open_boleto_covers_until_past_its_due_date(g):
    g.subscribe(0)
    g.period = 30, 60
    g.bill(30, "subscription_cycle", due_date=g.unix(36))
    g.emit(30, "invoice.finalized", g.invoice)
    return End([Sub("active", (0, 30))], [PAID, Pay("pending")], "pro", until=39)


@scenario(today=34, only="stripe")
def a_renewal_boleto_fails_and_is_voided_yet_stripe_says_active(g):
    g.create(0)
    g.next_period(30)
    g.emit(33, "invoice.payment_failed", g.invoice)
    g.emit(33, "invoice.voided", g.invoice | {"status": "void"})
    return End([Sub("past_due", (30, 60), grace=40)], [FAILED], "pro", until=40)


def _proration(g, day, amount):
    g.bill(day, "subscription_update", amount_due=amount, lines={"data": []})


@scenario(today=3, only="stripe")
def a_free_change_of_plan_does_not_pay_a_boleto(g):
    _boleto(g)
    g.bill(2, "subscription_update", amount_due=0)
    g.pay(2)
    return End([Sub("pending", (0, 30))], [Pay("pending")])


@scenario(today=40, only="stripe")
def a_paid_proration_does_not_pay_a_failed_renewal(g):
    g.create(0)
    g.fail(30)
    _proration(g, 38, 100)
    g.pay(38)
    return End([Sub("suspended", (30, 60), grace=37)], [FAILED, Pay("paid", 100)])


@scenario(today=13, only="stripe")
def paying_a_failed_proration_restores_it(g):
    g.subscribe(0)
    _proration(g, 10, 100)
    g.fail(10)
    g.pay(12)
    return End([Sub("active", (0, 30))], [PAID, Pay("paid", 100)], "pro", until=33)


@scenario(today=31, only="stripe")
def an_upgrade_that_was_declined_takes_nothing_off_later_grace(g):
    g.subscribe(0)
    _proration(g, 10, 100)
    g.emit(10, "invoice.payment_failed", g.invoice)
    g.next_period(30)
    g.fail(30)
    payments = [PAID, Pay("failed", 100), FAILED]
    return End([Sub("past_due", (30, 60), grace=37)], payments, "pro", until=37)


@scenario(today=40, only="stripe")
def a_retry_does_not_restart_grace_when_the_first_failure_is_only_inferred(g):
    g.create(0)
    g.next_period(30)
    g.emit(
        30, "invoice.updated", g.invoice | {"attempt_count": 1, "next_payment_attempt": g.unix(39)}
    )
    g.emit(39, "invoice.payment_failed", g.invoice | {"attempt_count": 2})
    return End([Sub("suspended", (30, 60), grace=37)], [FAILED])


@scenario(today=62, only="stripe")
def invoices_alone_renew_and_start_grace(g):
    g.create(0)
    for day in (30, 60):
        g.period = day, day + 30
        g.bill(day, "subscription_cycle")
        g.emit(day, "invoice.payment_failed", g.invoice)
        if day == 30:
            g.pay(31)
    return End([Sub("past_due", (30, 60), grace=67)], [PAID, FAILED], "pro", until=67)


@scenario(today=35, only="stripe")
def snapshots_alone_date_grace_from_the_first(g):
    g.create(0)
    g.update(30, status="past_due")
    g.update(34, cancel_at=g.unix(90))
    return End([Sub("past_due", (0, 30), grace=37, cancel_at=90)], [], "pro", until=37)


@scenario(today=33, only="stripe")
def a_recovery_counts_though_its_invoice_event_is_lost(g):
    g.create(0)
    g.fail(30)
    g.update(32, status="active")
    return End([Sub("active", (30, 60))], [FAILED], "pro", until=63)


@scenario(today=21, only="stripe")
def a_dispute_is_won(g):
    g.create(0)
    g.bill(0, "subscription_create")
    g.pay(0)
    g.dispute(5)
    g.dispute(20, "won")
    return End([Sub("active", (0, 30))], [PAID], "pro", until=33)


@scenario(today=6, only="stripe")
def a_refund_fails(g):
    g.create(0)
    g.bill(0, "subscription_create")
    g.pay(0)
    g.refund(2, 4990)
    g.emit(5, "refund.failed", g.reversal("refund", 4990, "failed"))
    return End([Sub("active", (0, 30))], [PAID], "pro", until=33)


@scenario(today=11, only="stripe")
def the_customer_is_deleted_and_another_subscribes(g):
    g.create(0)
    g.delete_customer(5)
    g.cancel(5)
    g.customer_id += "b"
    g.create(10)
    return End([Sub("cancelled", (0, 30)), Sub("active", (10, 40))], [], "pro", until=43)
