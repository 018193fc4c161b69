// One plan on the pricing table.

import { h } from "../core/dom.js";
import { badge } from "../core/widgets.js";

/** What a plan, or an owner's entitlements, include. */
export function benefits({ t, label, size }, plan) {
  const limit = (key, values) =>
    t(plan[key] === null ? `benefit.${key}.none` : `benefit.${key}`, values);
  return h(
    "ul.benefits",
    h(
      "li",
      { class: !plan.can_publish && "lacking" },
      t(plan.can_publish ? "benefit.publish" : "benefit.private"),
    ),
    h("li", limit("max_assets", { count: plan.max_assets })),
    h("li", limit("max_code_size_kb", { size: size(plan.max_code_size_kb) })),
    h("li", limit("daily_upload_limit", { count: plan.daily_upload_limit })),
    plan.features.map((feature) => h("li", label("feature", feature))),
  );
}

/** `prices` are all those in the currency on show, from which a year's saving follows. */
export function planCard(locale, plan, prices, isCurrent, offer) {
  const { t, money, percent } = locale;
  const { name, description } = locale.plan(plan);
  const monthly = prices.find((row) => row.plan_key === plan.plan_key && row.interval === "month");
  const saving =
    plan.interval === "year" && monthly && 1 - plan.amount_minor / 12 / monthly.amount_minor;
  const zero = prices.length
    ? money(prices[0], 0, { minimumFractionDigits: 0 })
    : t("pricing.free");
  return h(
    "section.card.stack.plan",
    { class: !plan.is_free && "paid", "aria-label": name },
    h(
      "div",
      h("header.spread", h("h3", name), isCurrent && badge("info", t("pricing.current"))),
      h("p.muted", description),
    ),
    h(
      "p.price",
      h("strong", plan.is_free ? zero : money(plan)),
      !plan.is_free && h("span.muted", t(`per.${plan.interval}`)),
      saving >= 0.01 &&
        badge("good", t("pricing.save", { share: percent(Math.floor(saving * 100) / 100) })),
    ),
    benefits(locale, plan),
    offer && h("div.offer", offer),
  );
}
