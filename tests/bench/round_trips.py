"""Requests that a function makes for each one that it serves, counted at the relay."""

import json

from tests.bench.rig import Row, request, rig_of

COUNT = 50


def measure():
    with rig_of(1000) as rig:
        # Any call to a gateway would now come to the relay too, and be counted.
        relay = rig.relay.settings["SUPABASE_URL"]
        rig.relay.settings |= {
            f"{name}_API_BASE": f"{relay}/gateway" for name in ("STRIPE", "PAGARME")
        }

        def activation():
            user_id = rig.db.new_user()
            intent_id = rig.db.value(
                "insert into subscription_intents (user_id, plan_key, interval, amount_minor,"
                " currency, status) values (%s, 'pro', 'month', 4990, 'brl', 'paid') returning id",
                user_id,
            )
            secret = {"X-Job-Secret": rig.stack.env["JOB_SECRET"]}
            return request("POST", "/", secret, json.dumps({"intent_id": intent_id}).encode())

        makers = {
            "stripe_webhook": lambda: rig.webhook(rig.renewal()),
            "publish_asset": rig.publishing,
            "activate_intent": activation,
        }
        for target, make in makers.items():
            with rig.function(target) as server:
                rig.send(server.url, [make()])
                rig.relay.requests.clear()
                rig.send(server.url, [make() for _ in range(COUNT)])
            each = [rig.relay.requests[kind] / COUNT for kind in ("rest", "auth", "gateway")]
            yield Row(
                f"round trips, {target.replace('_', '-')}",
                "{:g} to the Data API, {:g} to Auth, {:g} to a gateway".format(*each),
                "1, 0, 0",
                each == [1, 0, 0],
            )
