// <supabill-usage>: a meter against each limit. A tenant has no assets, so it shows what it gets.

import { h } from "../core/dom.js";
import { Element } from "../core/element.js";
import { card } from "../core/widgets.js";
import { benefits } from "./plan-card.js";

export class Usage extends Element {
  view() {
    const { me, tenant, isWaiting } = this.account;
    const { t, number, size } = this.locale;
    if (!me) return null;
    if (isWaiting) return this.placeholder();
    if (tenant) return card(t("usage.included"), null, benefits(this.locale, tenant));
    return card(
      t("usage.title"),
      null,
      this.#meter(t("usage.assets"), me.assets_used, me.max_assets, number),
      this.#meter(t("usage.uploads"), me.uploads_today, me.daily_upload_limit, number),
      this.#meter(t("usage.size"), me.largest_code_size_kb, me.max_code_size_kb, size),
    );
  }

  #meter(name, used, limit, show) {
    const text = this.locale.t(limit === null ? "usage.unlimited" : "usage.of", {
      used: show(used),
      limit: show(limit),
    });
    const share = limit === null ? 0 : limit === 0 ? 1 : Math.min(used / limit, 1);
    const fill = h("i", { class: share === 1 ? "bad" : share >= 0.8 && "warn" });
    fill.style.width = `${share * 100}%`;
    const meter = {
      role: "meter",
      "aria-label": name,
      "aria-valuenow": Math.round(share * 100),
      "aria-valuetext": text,
    };
    return h(
      "div",
      h("p.spread", h("span", name), h("span.muted", text)),
      h("div.meter", meter, fill),
    );
  }
}
