// <supabill-payments>: the owner's last payments, across all their subscriptions.

import { h } from "../core/dom.js";
import { Element } from "../core/element.js";
import { card, list, row, statusBadge } from "../core/widgets.js";

const SHOWN = 10;

export class Payments extends Element {
  view() {
    const { mayBuy, isWaiting, subscriptions } = this.account;
    if (!mayBuy || isWaiting) return null;
    const { t } = this.locale;
    const rows = subscriptions
      .flatMap((subscription) => subscription.payments)
      .sort((a, b) => new Date(b.issued_at) - new Date(a.issued_at))
      .slice(0, SHOWN)
      .map((payment) => this.#row(payment));
    return card(t("payments.title"), null, list(rows, t("payments.empty")));
  }

  #row(payment) {
    const { t, date, label, money } = this.locale;
    const { refunded_minor: refunded, nfse_id: nfse } = payment;
    const details = [
      payment.payment_method !== "other" && label("method", payment.payment_method),
      payment.period_end && `${date(payment.period_start)} – ${date(payment.period_end)}`,
      refunded > 0 && t("payments.refunded", { amount: money(payment, refunded) }),
      nfse && `NFS-e ${nfse}`,
    ];
    const status = statusBadge(
      this.locale,
      payment.disputed ? "disputed" : payment.status,
      "payment",
    );
    return row(
      date(payment.paid_at ?? payment.issued_at),
      details,
      status,
      h("strong.amount", money(payment)),
    );
  }
}
