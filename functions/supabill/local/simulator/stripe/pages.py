"""Stripe's hosted Checkout and customer portal, to click through."""

from datetime import UTC, datetime

from flask import Blueprint, redirect, render_template, request
from werkzeug import Response

from supabill import money
from supabill.gateways.stripe.wire import to_minor
from supabill.local.actions import Action
from supabill.local.simulator.base import Simulator
from supabill.local.simulator.stripe.account import Account
from supabill.runtime.bodies import Json


def add_routes(routes: Blueprint, simulator: Simulator, account: Account) -> None:
    def describe(price: Json) -> list[tuple[str, str]]:
        amount = money.show(to_minor(price["unit_amount"], price["currency"]), price["currency"])
        return [
            ("Plan", account.get("product", price["product"])["name"]),
            ("Price", f"{amount} a {price['recurring']['interval']}"),
        ]

    @routes.route("/checkout/<key>", methods=["GET", "POST"])
    def checkout(key: str) -> Response | str:
        with simulator.changing():
            session = account.get("checkout.session", key)
            is_open = session["status"] == "open"
            if is_open and request.method == "POST":
                account.complete(session, request.form.get("choice", "card"))
            if session["status"] == "complete":
                return redirect(session["success_url"], 303)
            order = account.get("order", key)
            rows = describe(account.get("price", order["price"]))
        if order["trial_days"]:
            rows.append(("Free trial", f"{order['trial_days']} days"))
        if not is_open:
            return _page("This checkout has expired", rows, [], session["cancel_url"])
        buttons = [("card", "Pay by card"), ("boleto", "Take a boleto, and pay later")]
        return _page("Subscribe", rows, buttons, session["cancel_url"])

    @routes.route("/portal/<key>", methods=["GET", "POST"])
    def portal(key: str) -> Response | str:
        with simulator.changing():
            session = account.get("billing_portal.session", key)
            live = account.store.find("subscription", customer=session["customer"], ended_at=None)
            if not live:
                return _page("No subscription", [], [], session["return_url"])
            subscription, choice = live[0], request.form.get("choice")
            if choice == "pay":
                account.act(Action.recovery, subscription["id"])
            elif choice:
                account.schedule_end(subscription, choice == "cancel")
            if choice:
                return redirect(request.path, 303)
            item = subscription["items"]["data"][0]
            rows = [*describe(item["price"]), ("Status", subscription["status"])]
            owes = account.get("invoice", subscription["latest_invoice"])["status"] == "open"
        ends = bool(subscription["cancel_at"])
        day = datetime.fromtimestamp(item["current_period_end"], UTC).date()
        rows.append(("Ends" if ends else "Renews", day.isoformat()))
        buttons = [("pay", "Pay the open invoice")] if owes else []
        buttons.append(("resume", "Resume") if ends else ("cancel", "Cancel at the period's end"))
        return _page("Your subscription", rows, buttons, session["return_url"])


def _page(
    title: str, rows: list[tuple[str, str]], buttons: list[tuple[str, str]], back: str
) -> str:
    return render_template(
        "hosted.html", gateway="Stripe", title=title, rows=rows, buttons=buttons, back=back
    )
