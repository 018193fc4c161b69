-- Makes these users' subscriptions run out a day ago: the even ones manual, the odd ones Stripe's.

create temporary table due on commit drop as
select n, ('00000000-0000-4000-8000-' || lpad(n::text, 12, '0'))::uuid as id,
  date_trunc('second', now()) - interval '96 hours' as period_end
from generate_series({first}, {last}) as n;

update subscriptions s
set status = 'active', cancelled_at = null, current_period_end = period_end,
  covered_until = period_end + interval '72 hours',
  provider = case when n % 2 = 0 then 'manual' else 'stripe' end,
  gateway_subscription_id = case when n % 2 = 1 then gateway_subscription_id end
from due where s.id = due.id;
update supabill.gateway_subscriptions g
set state = jsonb_set(state, '{{items,0,period_end}}', to_jsonb(period_end))
from due where g.provider = 'stripe' and g.id = 'sub_' || n;
update entitlements e set valid_until = period_end from due where e.owner_id = due.id;
