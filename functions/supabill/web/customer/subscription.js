// <supabill-subscription>: the plan, its status and next date, and cancelling or resuming it.

import { endsAt, hasEnded, isLive } from "../core/account.js";
import { openDialog } from "../core/dialog.js";
import { h } from "../core/dom.js";
import { Element } from "../core/element.js";
import { card, facts, statusBadge } from "../core/widgets.js";
import { PROVIDERS, can, manage, openPortal } from "./gateways.js";
import { priceText } from "./purchase.js";

export class Subscription extends Element {
  view() {
    const { owner, current, isWaiting, data } = this.account;
    if (!owner) return null;
    if (isWaiting) return this.placeholder();
    const { t, plan, label, date } = this.locale;
    const isPaid = current && !this.account.isFree(current.plan_key);
    const shown = isPaid ? current : owner;
    const text = plan({ ...data.pricing.find((row) => row.plan_key === shown.plan_key), ...shown });
    const next = isPaid && nextDate(current);
    return card(
      t("subscription.title"),
      isPaid && statusBadge(this.locale, current.status),
      h("div", h("p.figure", text.name), h("p.muted", text.description)),
      isPaid
        ? facts([
            current.amount_minor && [t("subscription.price"), priceText(this.locale, current)],
            next?.at && [t(`subscription.${next.key}`), date(next.at)],
            current.amount_minor && [
              t("subscription.paid_with"),
              label("provider", current.provider),
            ],
          ])
        : h("p.muted", t("subscription.none")),
      this.account.mayBuy &&
        h("div.actions.foot", this.#portal(), isPaid && this.#cancelOrResume(current)),
    );
  }

  // Past invoices are there even after the subscription has ended.
  #portal() {
    const { current, subscriptions } = this.account;
    const gateway =
      current && current.provider !== "manual"
        ? current
        : subscriptions.find((row) => row.provider !== "manual");
    return (
      can(gateway, "portal") &&
      this.button(this.locale.t("subscription.portal"), () => openPortal(this.account))
    );
  }

  #cancelOrResume(subscription) {
    const { t } = this.locale;
    if (hasEnded(subscription)) return null;
    if (!subscription.cancel_at)
      return this.button(t("cancel.open"), () => this.#askToCancel(subscription), "quiet");
    const resume = async () => {
      await manage(this.account, "resume", { subscription_id: subscription.id });
      await this.account.refresh();
    };
    return can(subscription, "resume") && this.button(t("subscription.resume"), resume, "primary");
  }

  #askToCancel(subscription) {
    const { t, date, plan } = this.locale;
    const { status, trial_ends_at, current_period_end, provider, id } = subscription;
    const until = { trial: trial_ends_at, active: current_period_end }[status];
    openDialog(this, {
      title: t("cancel.title", { name: plan(subscription).name }),
      body: [
        h("p", until ? t("cancel.keeps", { date: date(until) }) : t("cancel.stops")),
        !this.account.tenant && h("p", t("cancel.assets")),
        PROVIDERS[provider].cancelsAtOnce && h("p.muted", t("cancel.final")),
      ],
      confirm: t("cancel.confirm"),
      kind: "danger",
      submit: () => manage(this.account, "cancel", { subscription_id: id }),
    });
  }
}

function nextDate(row) {
  if (row.status === "past_due") return { key: "pay_by", at: row.grace_period_ends_at };
  if (endsAt(row)) return { key: "ends", at: endsAt(row) };
  if (row.status === "trial") return { key: "trial_ends", at: row.trial_ends_at };
  const renews = row.provider && row.provider !== "manual";
  return isLive(row) && { key: renews ? "renews" : "paid_until", at: row.current_period_end };
}
