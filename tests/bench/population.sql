-- Users first to last, each a Stripe subscriber with every row that a real purchase leaves behind.
-- Written directly, with triggers off, since a million through the front door would take an hour.

create temporary table who on commit drop as
select n, ('00000000-0000-4000-8000-' || lpad(n::text, 12, '0'))::uuid as id, 'sub_' || n as sub,
  'cus_' || n as customer, date_trunc('second', now()) - (n % 27 + 1) * interval '24 hours' as paid,
  date_trunc('second', now()) - (n % 360 + 28) * interval '24 hours' as since,
  n % 10 = 0 as cancelled
from generate_series({first}, {last}) as n;
create temporary table pro on commit drop as
select p.*, pp.id as price_id, pp.stripe_price_id
from plans p join plan_prices pp on pp.plan_id = p.id where key = 'pro' and "interval" = 'month';

insert into auth.users (id, created_at) select id, since from who;
insert into profiles (id, target, stripe_customer_id, created_at)
select id, 'creator', customer, since from who;
insert into supabill.customers (provider, id, user_id) select 'stripe', customer, id from who;

insert into subscriptions (id, user_id, plan_id, plan_key, price_id, "interval", status, provider,
  gateway_subscription_id, gateway_customer_id, current_period_start, current_period_end,
  covered_until, started_at, activated_at, cancelled_at, created_at)
select who.id, who.id, pro.id, key, price_id, 'month',
  case when cancelled then 'cancelled' else 'active' end, 'stripe', sub, customer, paid,
  paid + interval '720 hours', case when not cancelled then paid + interval '792 hours' end,
  since, since, case when cancelled then paid + interval '1 hour' end, since
from who, pro;
insert into subscription_events (subscription_id, owner_id, event_type, to_status, source)
select id, id, 'created', 'active', 'stripe' from who;
insert into payments (id, subscription_id, provider, gateway_payment_id, amount_minor, currency,
  status, issued_at, paid_at, period_start, period_end)
select id, id, 'stripe', 'in_' || n, 4990, 'brl', 'paid', paid, paid, paid,
  paid + interval '720 hours'
from who;
insert into entitlements (owner_id, user_id, subscription_id, plan_key, plan_revision, tier,
  can_publish, max_assets, max_code_size_kb, daily_upload_limit, features, valid_until)
select who.id, who.id, case when not cancelled then who.id end, key, revision, tier, can_publish,
  max_assets, max_code_size_kb, daily_upload_limit, features,
  case when not cancelled then paid + interval '792 hours' end
from who join plans on key = case when cancelled then 'free' else 'pro' end;
insert into assets (id, user_id, title, code, is_public, published_at)
select id, id, 'Asset ' || n, 'print(1)', n % 2 = 0, case when n % 2 = 0 then paid end from who;

insert into supabill.gateway_subscriptions (provider, id, customer_id, state, state_at,
  state_event_id, named_owner_id, named_at, first_active_at, first_paid_at, last_live_at, had_owner)
select 'stripe', sub, customer, jsonb_build_object(
    'status', case when cancelled then 'cancelled' else 'active' end, 'started_at', since,
    'cancel_at_period_end', false, 'keeps_paid_period', false,
    'items', jsonb_build_array(jsonb_build_object('price_id', stripe_price_id,
      'period_start', paid, 'period_end', paid + interval '720 hours'))),
  paid, 'evt_' || n, who.id, paid, since, since, paid, true
from who, pro;
insert into supabill.snapshots
select provider, g.id, cancelled, state_at, state_event_id, 'updated', state, '{{}}', state_at
from who join supabill.gateway_subscriptions g on g.provider = 'stripe' and g.id = who.sub;
insert into supabill.invoices (provider, id, subscription_id, reason, amount_minor, currency,
  issued_at, period_start, period_end, paid_at, settled_at, is_void)
select 'stripe', 'in_' || n, sub, 'renewal', 4990, 'brl', paid, paid, paid + interval '720 hours',
  paid, paid, false
from who;
insert into webhook_events (provider, event_id, type, occurred_at, outcome, gateway_subscription_id)
select 'stripe', 'evt_' || n, 'customer.subscription.updated', paid, 'applied', sub from who;
