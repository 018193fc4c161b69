"""Life cycles that every gateway has."""

from tests.gateways.scenarios.terms import FAILED, PAID, End, Pay, Sub, scenario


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
