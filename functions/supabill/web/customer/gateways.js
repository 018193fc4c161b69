// What each way of paying can do, and going to a gateway's own pages.

import { leaveFor, returnUrl } from "../core/checkout-return.js";

export const PROVIDERS = {
  stripe: { actions: ["portal", "resume", "change_plan"] },
  pagarme: { actions: [], currency: "brl", needsTaxId: true, cancelsAtOnce: true },
  manual: { actions: ["resume"] },
};

export const can = (subscription, action) =>
  Boolean(PROVIDERS[subscription?.provider]?.actions.includes(action));

export const manage = (account, action, more) =>
  account.api.call("manage-subscription", { action, tenant_id: account.tenantId, ...more });

export async function openPortal(account) {
  const { url } = await manage(account, "portal", { return_url: returnUrl() });
  await leaveFor(url);
}

export async function openCheckout(account, price, provider) {
  const { url } = await account.api.call("create-checkout", {
    plan_key: price.plan_key,
    interval: price.interval,
    currency: price.currency,
    provider,
    tenant_id: account.tenantId,
    return_url: returnUrl(),
  });
  await leaveFor(url);
}
