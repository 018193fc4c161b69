// The dialogs behind a plan's button: choosing how to pay, or changing plan.

import { ApiError } from "../core/api.js";
import { openDialog } from "../core/dialog.js";
import { h } from "../core/dom.js";
import { field } from "../core/widgets.js";
import { PROVIDERS, manage, openCheckout } from "./gateways.js";

export function priceText({ t, money }, price) {
  return t(`price.${price.interval}`, { amount: money(price) });
}

export function askToBuy(element, price) {
  const { account, locale, provider } = element;
  const ways = [...provider.gateways, provider.instructions && "manual"].filter(
    (way) => PROVIDERS[way] && (PROVIDERS[way].currency ?? price.currency) === price.currency,
  );
  if (!ways.length) throw new Error(locale.t("buy.no_way"));

  const taxId = h("input", {
    name: "tax_id",
    value: account.owner.cpf_cnpj,
    maxlength: 24,
    required: true,
  });
  const taxField = field(locale.t("buy.tax_id"), taxId);
  const choose = (way) => (taxField.hidden = taxId.disabled = !PROVIDERS[way].needsTaxId);
  const option = (way, place) =>
    h(
      "label.choice",
      h("input", {
        type: "radio",
        name: "way",
        value: way,
        checked: !place,
        onchange: () => choose(way),
      }),
      h("span", h("strong", locale.t(`buy.${way}`)), h("span.muted", locale.t(`buy.${way}.hint`))),
    );
  choose(ways[0]);

  openDialog(element, {
    title: `${locale.plan(price).name}, ${priceText(locale, price)}`,
    body: [h("fieldset", h("legend", locale.t("buy.how")), ways.map(option)), taxField],
    confirm: locale.t("continue"),
    submit: (values) => buy(account, price, values),
  });
}

async function buy(account, price, { way, tax_id }) {
  const tenant_id = account.tenantId;
  if (tax_id) await account.api.rpc("set_tax_id", { cpf_cnpj: tax_id, tenant_id });
  if (way !== "manual") return openCheckout(account, price, way);

  const { plan_key, interval, currency } = price;
  const isSame = (intent) =>
    ["plan_key", "interval", "currency", "amount_minor"].every((key) => intent[key] === price[key]);
  // A second request for the same thing would invite a second payment.
  if (account.intents.some(isSame)) throw new ApiError("intent_open");
  await account.api.rpc("create_intent", { plan_key, interval, currency, tenant_id });
}

export function askToChange(element, price) {
  const { t, plan } = element.locale;
  openDialog(element, {
    title: t("change.title", { name: plan(price).name }),
    body: h("p", t("change.text", { price: priceText(element.locale, price) })),
    confirm: t("change.confirm"),
    submit: () =>
      manage(element.account, "change_plan", {
        plan_key: price.plan_key,
        interval: price.interval,
      }),
  });
}
