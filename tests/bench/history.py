"""One more event on a subscription with a long history, against one on a new subscription."""

from tests.bench.rig import Row, ratio, rig_of, rounds

HISTORY, EVENTS, ROUNDS = 1000, 20, 9


def measure():
    with rig_of(10_000) as rig, rig.function("stripe_webhook") as server:

        def send(events):
            return rig.send(server.url, [rig.webhook(event) for event in events], expect=b"outcome")

        def invoice(number, event_type="invoice.paid"):
            event = rig.renewal(number)
            item = event["data"]["object"]["items"]["data"][0]
            period = {"start": item["current_period_start"], "end": item["current_period_end"]}
            event["type"] = event_type
            event["data"]["object"] = {
                "id": f"in_{event['id']}",
                "subscription": f"sub_{number}",
                "status": "paid" if event_type == "invoice.paid" else "open",
                "currency": "brl",
                "amount_due": 4990,
                "lines": {"data": [{"period": period}]},
            }
            return event

        def late(number):
            event = rig.renewal(number)
            return event | {"created": event["created"] - 40 * 86400}

        kinds = {
            "renewal": rig.renewal,
            "late event": late,
            "paid invoice": invoice,
            "failed invoice": lambda number: invoice(number, "invoice.payment_failed"),
        }
        send(make(1) for _ in range(HISTORY // 2) for make in (rig.renewal, invoice))
        ratios = {}
        for kind, make in kinds.items():
            times = rounds(
                ROUNDS,
                old=lambda make=make: send(make(1) for _ in range(EVENTS)),
                new=lambda make=make: send(make(rig.subscriber()) for _ in range(EVENTS)),
            )
            ratios[kind] = ratio(times["old"], times["new"])

    yield Row(
        f"one more event, after {HISTORY:,} / after one",
        ", ".join(f"{value:.2f} {kind}" for kind, value in ratios.items()),
        "at most 3",
        max(ratios.values()) <= 3,
    )
