// <supabill-banner>: the one thing that the customer should know or do now, if there is any.

import { endsAt } from "../core/account.js";
import { h } from "../core/dom.js";
import { Element } from "../core/element.js";
import { notice } from "../core/widgets.js";
import { can, openPortal } from "./gateways.js";

const DAY = 86_400_000;
const WARNING_DAYS = 3;
const CHECKOUT_TONES = { waiting: "busy", slow: "warn", success: "good", cancelled: "info" };

export class Banner extends Element {
  // A screen reader announces changes only inside a region that stays.
  #region = h("div", { role: "status" });

  placeholder() {}

  failure() {}

  view() {
    const message = this.account.me && (this.#checkout() || this.#standing());
    this.#region.replaceChildren(message || "");
    return message && this.#region;
  }

  #checkout() {
    const { checkout, current } = this.account;
    if (!checkout || (checkout === "success" && !this.#isUntroubled(current))) return null;
    const { t } = this.locale;
    const close = this.button(t("close"), () => this.account.update({ checkout: null }));
    return notice(
      CHECKOUT_TONES[checkout],
      t(`checkout.${checkout}`),
      checkout !== "waiting" && close,
    );
  }

  #isUntroubled(subscription) {
    return ["trial", "active"].includes(subscription?.status) && !endsAt(subscription);
  }

  #standing() {
    const { current, mayBuy, intents, owner } = this.account;
    const { t, date, plan } = this.locale;
    const plans =
      mayBuy && this.button(t("see_plans"), () => this.emit("supabill-show-plans"), "primary");
    if (!current || this.account.isFree(current.plan_key)) {
      const isOffered = plans && !intents.length && this.account.isFree(owner.plan_key);
      return (
        isOffered &&
        notice("info", t(this.account.tenant ? "banner.upgrade" : "banner.subscribe"), plans)
      );
    }

    const pay = can(current, "portal")
      ? this.button(t("banner.update_payment"), () => openPortal(this.account), "primary")
      : !this.account.renewing && plans;
    const name = plan(current).name;
    if (current.status === "past_due") {
      const key =
        new Date(current.access_until) > Date.now() ? "banner.past_due" : "banner.past_due_locked";
      return notice("bad", t(key, { date: date(current.access_until), name }), pay);
    }
    if (current.status === "suspended") return notice("bad", t("banner.suspended"), pay);
    if (current.status === "pending") return notice("warn", t("banner.pending"));
    if (endsAt(current))
      return notice("warn", t("banner.ending", { name, date: date(endsAt(current)) }));

    const isTrial = current.status === "trial";
    const end = isTrial ? current.trial_ends_at : current.current_period_end;
    const count = Math.max(1, Math.ceil((new Date(end) - Date.now()) / DAY));
    const isNear = end && count <= WARNING_DAYS;
    const next = !this.account.renewing && plans;
    if (isTrial && end)
      return notice(isNear ? "warn" : "info", t("banner.trial", { name, count }), next);
    return isNear && next && notice("warn", t("banner.renew", { name, date: date(end) }), next);
  }
}
