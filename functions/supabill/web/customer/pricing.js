// <supabill-pricing>: the plans on offer to the owner, or to a visitor.

import { h } from "../core/dom.js";
import { Element } from "../core/element.js";
import { empty, segments, select } from "../core/widgets.js";
import { planCard } from "./plan-card.js";
import { can } from "./gateways.js";
import { askToBuy, askToChange } from "./purchase.js";

const distinct = (values) => [...new Set(values)].filter(Boolean);

/** The targets that have plans on sale, users' first. */
export function targetsOf(pricing, kinds = ["user", "tenant"]) {
  const of = (kind) => pricing.filter((row) => row.owner_kind === kind).map((row) => row.target);
  return kinds.flatMap((kind) => distinct(of(kind)).sort());
}

export class Pricing extends Element {
  connectedCallback() {
    super.connectedCallback();
    this.provider.addEventListener("supabill-show-plans", this.#reveal);
  }

  disconnectedCallback() {
    super.disconnectedCallback();
    this.provider?.removeEventListener("supabill-show-plans", this.#reveal);
  }

  #reveal = () => this.scrollIntoView({ block: "center" });

  view() {
    if (this.account.isWaiting) return null;
    const { t, label } = this.locale;
    const { pricing } = this.account.data;
    const fixed = this.account.owner?.target ?? this.getAttribute("target");
    const targets = fixed ? [fixed] : targetsOf(pricing);
    const target = pick(targets, this.chosenTarget);
    const rows = pricing.filter((row) => row.target === target);
    const currencies = distinct(rows.map((row) => row.currency));
    const currency = pick(
      currencies,
      this.account.renewing?.currency,
      this.chosenCurrency,
      this.provider.getAttribute("currency"),
    );
    const prices = rows.filter((row) => row.currency === currency);
    const intervals = distinct(prices.map((row) => row.interval)).sort();
    const interval = pick(intervals, this.chosenInterval, this.account.current?.interval);
    const plans = rows.filter(
      (row) => row.is_free || (prices.includes(row) && row.interval === interval),
    );

    const named = (kind, values) => values.map((value) => [value, label(kind, value)]);
    const controls = [
      targets.length > 1 &&
        segments(t("pricing.for"), named("target", targets), target, (chosenTarget) =>
          this.set({ chosenTarget }),
        ),
      intervals.length > 1 &&
        segments(t("pricing.interval"), named("interval", intervals), interval, (chosenInterval) =>
          this.set({ chosenInterval }),
        ),
      currencies.length > 1 && !this.account.renewing && this.#currencies(currencies, currency),
    ];
    const cards = plans.map((plan) =>
      planCard(this.locale, plan, prices, this.#isCurrent(plan), this.#offer(plan)),
    );
    return [
      h("header.spread.heading", h("h2", t("pricing.title")), h("div.actions", controls)),
      cards.length ? h("div.columns", cards) : empty(t("pricing.empty")),
    ];
  }

  #currencies(currencies, chosen) {
    const onchange = ({ target }) => this.set({ chosenCurrency: target.value });
    const choices = currencies.map((code) => [code, code.toUpperCase()]);
    return select({ "aria-label": this.locale.t("pricing.currency"), onchange }, choices, chosen);
  }

  #isCurrent(plan) {
    return this.account.owner?.plan_key === plan.plan_key;
  }

  #offer(plan) {
    const { me, mayBuy, renewing, current } = this.account;
    const { t } = this.locale;
    if (!me) {
      const detail = { target: plan.target, plan_key: plan.plan_key };
      return this.button(
        t("pricing.start"),
        () => this.emit("supabill-sign-in", detail),
        plan.is_free ? "" : "primary",
      );
    }
    if (plan.is_free) return null;
    if (!mayBuy) return h("p.muted", t("pricing.ask_admin"));
    if (renewing) {
      if (renewing.plan_key === plan.plan_key && renewing.interval === plan.interval) return null;
      if (!can(renewing, "change_plan")) return h("p.muted", t("pricing.cancel_first"));
      return this.button(t("pricing.switch"), () => askToChange(this, plan), "primary");
    }
    const extend =
      current?.provider === "manual" && current.status === "active" && this.#isCurrent(plan);
    const mayTry =
      plan.trial_days > 0 && !me.trial_used && (!current || this.account.isFree(current.plan_key));
    return [
      this.button(
        t(extend ? "pricing.extend" : "pricing.subscribe"),
        () => askToBuy(this, plan),
        "primary",
      ),
      mayTry && this.button(t("pricing.try", { count: plan.trial_days }), () => this.#try(plan)),
    ];
  }

  async #try({ plan_key }) {
    await this.api.rpc("start_trial", { plan_key, tenant_id: this.account.tenantId });
    await this.account.refresh();
  }
}

/** The first wish that is among the choices, else the first choice. */
function pick(choices, ...wishes) {
  return wishes.find((wish) => choices.includes(wish)) ?? choices[0];
}
