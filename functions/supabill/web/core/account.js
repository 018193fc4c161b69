// What the elements under one provider share: the user's billing, and whose plan is shown.

const NOBODY = { me: null, tenants: [], tenantPlans: [], subscriptions: [], intents: [] };
const VIEWS = {
  me: "v_my_entitlements",
  tenants: "v_my_tenants",
  subscriptions: "v_my_subscriptions",
  intents: "v_my_intents",
};
// Kept for the tab, so that the return from a checkout shows the owner who paid.
const CHOSEN_TENANT = "supabill.tenant";

export class Account extends EventTarget {
  data = null;
  error = null;
  /** After a checkout: "waiting", "slow", "success" or "cancelled". */
  checkout = null;
  #tenantId = sessionStorage.getItem(CHOSEN_TENANT);
  #reads = 0;

  constructor(api, signedIn) {
    super();
    this.api = api;
    this.signedIn = signedIn;
  }

  /** Reads everything again. Unless `always`, elements are told only of a difference. */
  async refresh({ always = true } = {}) {
    const read = ++this.#reads;
    try {
      const data = await this.#read();
      const isNews = read === this.#reads && JSON.stringify(data) !== JSON.stringify(this.data);
      if (isNews) this.update({ data, error: null });
      else if (always) this.update({});
    } catch (error) {
      // A look in the background may fail without taking away what is shown.
      if (read === this.#reads && (always || !this.data)) this.update({ data: null, error });
    }
  }

  update(changes) {
    Object.assign(this, changes);
    this.dispatchEvent(new Event("change"));
  }

  choose(tenantId) {
    this.#tenantId = tenantId;
    sessionStorage.setItem(CHOSEN_TENANT, tenantId ?? "");
    this.update({ checkout: null });
  }

  get me() {
    return this.data?.me;
  }

  get tenant() {
    return this.data?.tenants.find((tenant) => tenant.tenant_id === this.#tenantId);
  }

  /** The entitlements on show: the chosen tenant's, else the user's own. */
  get owner() {
    return this.tenant ?? this.me;
  }

  get tenantId() {
    return this.tenant?.tenant_id ?? null;
  }

  get mayBuy() {
    return Boolean(this.me) && (!this.tenant || this.tenant.role === "tenant_admin");
  }

  get subscriptions() {
    return this.#owned(this.data?.subscriptions ?? []);
  }

  get intents() {
    return this.#owned(this.data?.intents ?? []);
  }

  /** The subscription that has not ended, or still gives access. Members see less of it. */
  get current() {
    if (!this.mayBuy) return this.data?.tenantPlans.find((row) => row.tenant_id === this.tenantId);
    const open = this.subscriptions.filter((row) => row.gives_access || !hasEnded(row));
    // With two, such as during a move between gateways, the one that goes on matters more.
    return open.find((row) => row.gives_access && !endsAt(row)) ?? open[0];
  }

  /** A gateway is charging for it, so the database would refuse a second purchase. */
  get renewing() {
    return this.subscriptions.find(
      (row) => row.provider !== "manual" && isLive(row) && !row.cancel_at,
    );
  }

  /** From the return from a checkout until its webhook, what we have read is out of date. */
  get isWaiting() {
    return this.checkout === "waiting";
  }

  isFree(planKey) {
    return this.data.pricing.some((row) => row.plan_key === planKey && row.is_free);
  }

  #owned(rows) {
    return rows.filter((row) => row.owner_id === (this.tenantId ?? this.me?.owner_id));
  }

  async #read() {
    const pricing = this.api.rows("v_public_pricing", { order: "sort_order,plan_key,currency" });
    if (!this.signedIn) return { ...NOBODY, pricing: await pricing };
    const views = Object.entries(VIEWS).map(async ([key, view]) => [
      key,
      await this.api.rows(view),
    ]);
    const [prices, ...rows] = await Promise.all([pricing, ...views]);
    const data = Object.fromEntries(rows);
    // For an admin this view holds every tenant, so it is asked only for those that need it.
    const joined = data.tenants.filter((row) => row.role !== "tenant_admin");
    const filter = { tenant_id: `in.(${joined.map((row) => row.tenant_id)})` };
    data.tenantPlans = joined.length
      ? await this.api.rows("v_tenant_active_subscription", filter)
      : [];
    return { ...data, me: data.me[0] ?? null, pricing: prices };
  }
}

export const isLive = (row) => ["trial", "active", "past_due"].includes(row.status);

export const hasEnded = (row) => ["cancelled", "expired"].includes(row.status);

/** When a cancelled subscription stops giving access; null if it is not cancelled. */
export const endsAt = (row) => (hasEnded(row) ? row.access_until : row.cancel_at);
