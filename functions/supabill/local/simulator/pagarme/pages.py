"""Pagar.me's payment link, to click through."""

from flask import Blueprint, redirect, render_template, request
from werkzeug import Response

from supabill import money
from supabill.local.simulator.base import Simulator
from supabill.local.simulator.pagarme.account import Account

_BUTTONS = [("card", "Pay by card"), ("boleto", "Take a boleto, and pay later")]


def add_routes(routes: Blueprint, simulator: Simulator, account: Account) -> None:
    @routes.route("/checkout/<key>", methods=["GET", "POST"])
    def checkout(key: str) -> Response | str:
        with simulator.changing():
            link = account.get("paymentlink", key)
            plan = account.plan_of(link)
            is_open = link["status"] == "active"
            if pays := is_open and request.method == "POST":
                is_boleto = request.form.get("choice") == "boleto"
                account.complete(link, "boleto" if is_boleto else "credit_card")
        if pays or link["status"] == "finished":
            return redirect(link["flow_settings"]["success_url"], 303)

        amount = money.show(plan["items"][0]["pricing_scheme"]["price"], plan["currency"])
        rows = [("Plan", plan["name"]), ("Price", f"{amount} a {plan['interval']}")]
        if days := plan.get("trial_period_days"):
            rows.append(("Free trial", f"{days} days"))
        return render_template(
            "hosted.html",
            gateway="Pagar.me",
            title="Subscribe" if is_open else "This link has been cancelled",
            rows=rows,
            buttons=_BUTTONS if is_open else [],
        )
