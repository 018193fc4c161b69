"""Life cycles, each with the state that it must end in, whatever the order of its events."""

from collections.abc import Callable
from dataclasses import dataclass

SECOND = 1 / 86400


@dataclass(frozen=True)
class Sub:
    status: str
    period: tuple
    plan: str = "pro"
    interval: str = "month"
    grace: float | None = None
    cancel_at: float | None = None


@dataclass(frozen=True)
class Pay:
    status: str
    amount: int = 4990
    refunded: int = 0
    disputed: bool = False


@dataclass(frozen=True)
class End:
    subscriptions: list
    payments: list
    plan: str = "free"
    until: float | None = None


@dataclass(frozen=True)
class Scenario:
    tell: Callable
    today: float
    only: str | None
    target: str


SCENARIOS = {}
PAID, FAILED = Pay("paid"), Pay("failed")


def scenario(today, only=None, target="creator"):
    def register(tell):
        SCENARIOS[tell.__name__] = Scenario(tell, today, only, target)

    return register


@scenario(today=1)
def created_paid_and_active_in_one_second(g):
    g.subscribe(0)
    return End([Sub("active", (0, 30))], [PAID], "pro", until=33)


@scenario(today=1)
def never_paid(g):
    g.subscribe(0, paid=False)
    period = g.pick(stripe=(0, 30), pagarme=(None, None))
    return End([Sub("pending", period)], [Pay("pending")])


@scenario(today=61)
def renewed_twice(g):
    g.subscribe(0)
    g.renew(30)
    g.renew(60)
    return End([Sub("active", (60, 90))], [PAID] * 3, "pro", until=93)


@scenario(today=34)
def grace_counts_from_the_first_of_two_failures(g):
    g.subscribe(0)
    g.fail(30)
    g.fail(33)
    period = g.pick(stripe=(30, 60), pagarme=(0, 30))
    return End([Sub("past_due", period, grace=37)], [PAID, FAILED], "pro", until=37)


@scenario(today=35)
def dunning_and_recovery(g):
    g.subscribe(0)
    g.fail(30)
    g.fail(32)
    g.recover(34)
    return End([Sub("active", (30, 60))], [PAID, PAID], "pro", until=63)


@scenario(today=31)
def failure_and_recovery_in_one_second(g):
    g.subscribe(0)
    g.fail(30)
    g.recover(30)
    return End([Sub("active", (30, 60))], [PAID, PAID], "pro", until=63)


@scenario(today=38)
def grace_runs_out(g):
    g.subscribe(0)
    g.fail(30)
    period = g.pick(stripe=(30, 60), pagarme=(0, 30))
    return End([Sub("suspended", period, grace=37)], [PAID, FAILED])


@scenario(today=45)
def a_payment_after_grace_revives_it(g):
    g.subscribe(0)
    g.fail(30)
    g.recover(44)
    return End([Sub("active", (30, 60))], [PAID, PAID], "pro", until=63)


@scenario(today=61)
def a_second_run_of_failures_has_its_own_grace(g):
    g.subscribe(0)
    g.fail(30)
    g.recover(32)
    g.fail(60)
    period = g.pick(stripe=(60, 90), pagarme=(30, 60))
    return End([Sub("past_due", period, grace=67)], [PAID, PAID, FAILED], "pro", until=67)


@scenario(today=11)
def cancelled_in_mid_period(g):
    g.subscribe(0)
    g.cancel(10)
    return End([Sub("cancelled", (0, 30))], [PAID], *g.pick(stripe=["free"], pagarme=["pro", 30]))


@scenario(today=31)
def failure_and_cancellation_in_one_second(g):
    g.subscribe(0)
    g.fail(30)
    g.cancel(30)
    return End([Sub("cancelled", g.pick(stripe=(30, 60), pagarme=(0, 30)))], [PAID, FAILED])


@scenario(today=41)
def resubscribing(g):
    g.subscribe(0)
    g.cancel(10)
    g.subscribe(40)
    return End([Sub("cancelled", (0, 30)), Sub("active", (40, 70))], [PAID, PAID], "pro", until=73)


@scenario(today=3)
def a_refund_marks_the_payment_and_cancels_nothing(g):
    g.subscribe(0)
    g.refund(2, 4990)
    return End([Sub("active", (0, 30))], [Pay("refunded", refunded=4990)], "pro", until=33)


@scenario(today=3)
def two_partial_refunds_in_one_second(g):
    g.subscribe(0)
    g.refund(2, 1000)
    g.refund(2, 500)
    return End([Sub("active", (0, 30))], [Pay("paid", refunded=1500)], "pro", until=33)


@scenario(today=6)
def a_dispute_marks_the_payment(g):
    g.subscribe(0)
    g.dispute(5)
    return End([Sub("active", (0, 30))], [Pay("paid", disputed=True)], "pro", until=33)


@scenario(today=8)
def a_trial_converts(g):
    g.start_trial(0, days=7)
    g.renew(7)
    return End([Sub("active", (7, 37))], [PAID], "pro", until=40)


@scenario(today=1, target="therapist")
def subscribing_ends_our_own_trial(g):
    g.subscribe(0, "therapist_pro")
    ours = Sub("cancelled", (None, None), "therapist_pro", interval=None)
    theirs = Sub("active", (0, 30), "therapist_pro")
    return End([theirs, ours], [Pay("paid", 7990)], "therapist_pro", until=33)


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


@scenario(today=5, only="pagarme")
def a_first_payment_that_fails_starts_no_grace(g):
    g.subscribe(0, paid=False)
    g.fail(4)
    return End([Sub("pending", (None, None))], [FAILED])


@scenario(today=2, only="pagarme")
def created_as_failed_and_paid_later(g):
    g.create(0, status="failed")
    g.fail(0)
    g.recover(1)
    g.subscription["status"] = "active"
    return End([Sub("active", (0, 30))], [PAID], "pro", until=33)


@scenario(today=3, only="pagarme")
def a_withdrawn_boleto_is_no_refund(g):
    g.subscribe(0, paid=False)
    g.void(2)
    g.cancel(2)
    return End([Sub("cancelled", (None, None))], [FAILED])


@scenario(today=35, only="pagarme")
def a_new_cycle_is_no_payment_but_its_boleto_covers(g):
    g.subscribe(0)
    g.bill(30, "boleto", due_in=6)
    g.update(30)
    return End([Sub("active", (0, 30))], [PAID, Pay("pending")], "pro", until=39)


@scenario(today=33, only="pagarme")
def a_boleto_that_clears_after_the_cancellation_keeps_its_period(g):
    g.subscribe(0)
    g.bill(30, "boleto", due_in=3)
    g.cancel(31)
    g.pay(32)
    return End([Sub("cancelled", (30, 60))], [PAID, PAID], "pro", until=60)


@scenario(today=9, only="pagarme")
def the_first_charge_after_a_trial_fails(g):
    g.start_trial(0, days=7)
    g.update(7, status="active", current_cycle=g.cycle(7))
    g.fail(7)
    return End([Sub("past_due", (None, None), grace=14)], [FAILED], "pro", until=14)


@scenario(today=1, only="pagarme")
def a_later_start_on_a_plan_without_a_trial_gives_nothing(g):
    g.create(0, starts_in=7)
    return End([Sub("pending", (None, None))], [])


@scenario(today=6, only="pagarme")
def a_chargeback_suspends_when_the_subscription_says_so(g):
    g.subscribe(0)
    g.dispute(5)
    g.update(5, status="chargedback")
    return End([Sub("suspended", (0, 30))], [Pay("paid", disputed=True)])


@scenario(today=10, only="pagarme")
def postpaid_gives_the_cycle_being_billed(g):
    g.create(0, billing="postpaid")
    return End([Sub("active", (0, 30))], [], "pro", until=33)


@scenario(today=61, only="pagarme")
def paying_a_postpaid_cycle_opens_the_next(g):
    g.create(0, billing="postpaid")
    g.renew(30)
    g.renew(60)
    return End([Sub("active", (60, 90))], [PAID, PAID], "pro", until=93)


@scenario(today=32, only="pagarme")
def a_failed_postpaid_invoice_starts_grace(g):
    g.create(0, billing="postpaid")
    g.fail(30)
    g.update(30)
    return End([Sub("past_due", (30, 60), grace=37)], [FAILED], "pro", until=37)


@scenario(today=41, only="pagarme")
def cancelling_postpaid_keeps_no_unpaid_days(g):
    g.create(0, billing="postpaid")
    g.renew(30)
    g.cancel(40)
    return End([Sub("cancelled", (30, 60))], [PAID])


@scenario(today=34, only="pagarme")
def charge_events_tell_what_their_invoices_do(g):
    g.subscribe(0)
    g.emit_charge(0, "paid")
    g.fail(30)
    g.emit_charge(30, "payment_failed")
    g.recover(33)
    g.emit_charge(33, "paid")
    return End([Sub("active", (30, 60))], [PAID, PAID], "pro", until=63)
