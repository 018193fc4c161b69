-- The one write path for gateway events: webhooks, reconcile and replay all come through here.
--
-- An event arrives in the neutral form of gateways/events.py. Its facts are stored whatever else
-- is known, so a parked event has nothing left to do but wait for settling.

create function supabill.add_facts(p_provider text, p_event jsonb, p_id text)
returns supabill.gateway_subscriptions
language plpgsql set search_path = '' as $$
declare
  g supabill.gateway_subscriptions;
begin
  perform supabill.lock_object(p_provider, p_event ->> 'customer_id'),
    supabill.lock_object(p_provider, p_id);
  select * into g from supabill.gateway_subscriptions where provider = p_provider and id = p_id;
  if not found then
    g.provider := p_provider;
    g.id := p_id;
    g.in_doubt := false;
    g.had_owner := false;
  end if;

  g.customer_id := greatest(g.customer_id, p_event ->> 'customer_id');
  g.referred_owner_id := greatest(g.referred_owner_id, (p_event #>> '{checkout,owner_id}')::uuid);
  g.checkout_paid := greatest(g.checkout_paid, (p_event #>> '{checkout,paid}')::boolean);
  if (p_event #>> '{invoice,amount_minor}')::bigint > 0 then
    g.first_paid_at := least(g.first_paid_at, (p_event #>> '{invoice,paid_at}')::timestamptz);
  end if;
  if p_event ? 'snapshot' then
    g := supabill.add_snapshot(g, p_event);
  end if;
  if g.heard_at is null or not p_event ? 'fetched_at' then
    g.heard_at := now();
  end if;

  insert into supabill.gateway_subscriptions select g.*
  on conflict (provider, id) do update
  set customer_id = g.customer_id, state = g.state, state_at = g.state_at,
    state_event_id = g.state_event_id, in_doubt = g.in_doubt, named_owner_id = g.named_owner_id,
    named_at = g.named_at, started_by = g.started_by, referred_owner_id = g.referred_owner_id,
    checkout_paid = g.checkout_paid, first_active_at = g.first_active_at,
    first_paid_at = g.first_paid_at, last_live_at = g.last_live_at, heard_at = g.heard_at;
  return g;
end $$;
comment on function supabill.add_facts is 'Locks a subscription and adds the event to its summary.';

create function supabill.apply_to_subscription(
  p_provider text, p_event jsonb, p_id text, p_invoice_id text, p_ids text[]
) returns supabill.verdict
language plpgsql set search_path = '' as $$
declare
  g supabill.gateway_subscriptions := supabill.add_facts(p_provider, p_event, p_id);
  v_settled record;
  v_verdict supabill.verdict;
begin
  if p_event ? 'snapshot' and supabill.claim_customer(p_provider, g.customer_id, g.named_owner_id)
  then
    perform supabill.settle_customer(p_provider, g.customer_id, p_id);
  end if;
  v_settled := supabill.settle(g, p_invoice_id);
  v_verdict := supabill.verdict_on(g, v_settled.missing);
  perform supabill.pass_on(p_provider, p_ids || p_id, p_id, v_verdict);

  if v_settled.effect is null or (v_settled.missing is not null and p_event ? 'snapshot') then
    return v_verdict;
  end if;
  return (case
    when p_event ? 'snapshot' and g.state_event_id <> p_event ->> 'id'
      and v_settled.effect <> 'status' then 'stale'
    when p_event ? 'fetched_at' and v_settled.effect = 'none' then 'duplicate'
    else 'applied'
  end, null::text, null::text[]);
end $$;
comment on function supabill.apply_to_subscription is
  'Applies an event whose subscription is known, and with it those that waited for these ids.';

create function supabill.apply_event(p_provider text, p_event jsonb,
  out verdict supabill.verdict, out subscription_id text)
language plpgsql set search_path = '' as $$
declare
  v_charge_ids text[] := '{}';
  v_invoice_id text := p_event ->> 'invoice_id';
  v_one_off boolean := false;
  v_invoice supabill.invoices;
begin
  subscription_id := p_event ->> 'subscription_id';
  if p_event ? 'unreadable' then
    verdict := ('parked', 'unreadable: ' || (p_event ->> 'unreadable'), null);
    return;
  elsif p_event ? 'ignored' then
    verdict := ('ignored', p_event ->> 'ignored', null);
    return;
  elsif p_event ? 'customer_deleted' then
    perform supabill.lock_object(p_provider, p_event ->> 'customer_id');
    verdict := ('applied', null, null);
    if not supabill.forget_customer(p_provider, p_event ->> 'customer_id') then
      verdict := ('ignored', 'no owner has this customer', null);
    end if;
    return;
  end if;

  -- Follow the links as far as they are known: charge, invoice, subscription.
  if p_event ? 'charge_ids' then
    v_charge_ids := array(select distinct jsonb_array_elements_text(p_event -> 'charge_ids'));
    select coalesce(v_invoice_id, invoice_id), is_one_off into v_invoice_id, v_one_off
    from supabill.add_charge(p_provider, p_event, v_charge_ids);
  end if;
  if v_invoice_id is not null then
    v_invoice := supabill.add_invoice(p_provider, p_event, v_invoice_id);
    subscription_id := v_invoice.subscription_id;
    v_one_off := v_invoice.is_one_off;
  end if;

  if subscription_id is not null then
    verdict := supabill.apply_to_subscription(
      p_provider, p_event, subscription_id, v_invoice_id, v_charge_ids || v_invoice_id);
    return;
  elsif v_one_off or p_event ? 'one_off' then
    verdict := ('ignored', 'it belongs to no subscription', null);
  elsif v_invoice_id is not null then
    verdict := ('parked', 'unknown_invoice', array[v_invoice_id]);
  elsif p_event ? 'reversal' then
    verdict := ('parked', 'unknown_charge', v_charge_ids);
  else
    -- Any charge on the account comes here, so one that only tells a method waits for nothing.
    verdict := ('ignored', 'no known invoice has this charge; its method is kept', null);
    return;
  end if;
  perform supabill.pass_on(p_provider, v_charge_ids || v_invoice_id, null, verdict);
end $$;
comment on function supabill.apply_event is 'Stores an event''s facts and settles what they touch.';

create function supabill.ingest(p_provider text, p_event jsonb, p_replay boolean) returns text
language plpgsql set search_path = '' as $$
declare
  v_row public.webhook_events;
  v_applied record;
  v_verdict supabill.verdict;
  v_outcome text;
begin
  -- The unique key is the duplicate check: a parallel delivery waits here for the first to commit.
  -- Most events end as applied, and then this is their only write to the inbox.
  insert into public.webhook_events as w
    (provider, event_id, type, occurred_at, outcome, gateway_subscription_id, payload)
  values (p_provider, p_event ->> 'id', p_event ->> 'type', (p_event ->> 'at')::timestamptz,
    'applied', p_event ->> 'subscription_id', (p_event ->> 'payload')::json)
  on conflict (provider, event_id) do update
  set occurred_at = excluded.occurred_at, payload = coalesce(excluded.payload, w.payload),
    outcome = 'applied', reason = null, waiting_for = null
  where p_replay or p_event ? 'fetched_at'
  returning id, gateway_subscription_id into v_row.id, v_row.gateway_subscription_id;
  if not found then
    return 'duplicate';
  end if;

  perform supabill.because(p_provider, p_event ->> 'type', null,
    jsonb_build_object('event_id', p_event -> 'id', 'occurred_at', p_event -> 'at'));
  v_applied := supabill.apply_event(p_provider, p_event - 'payload');
  v_verdict := v_applied.verdict;
  v_outcome := case v_verdict.outcome when 'duplicate' then 'applied' else v_verdict.outcome end;
  if (v_outcome, v_applied.subscription_id)
     is distinct from ('applied', v_row.gateway_subscription_id) then
    update public.webhook_events
    set outcome = v_outcome, reason = v_verdict.reason, waiting_for = v_verdict.waiting_for,
      gateway_subscription_id = v_applied.subscription_id
    where id = v_row.id;
  end if;
  return v_verdict.outcome;
end $$;
comment on function supabill.ingest is 'Puts one event in the inbox and applies it, once.';

create function public.ingest_events(p_provider text, p_events jsonb, p_replay boolean default false)
returns text[]
language plpgsql security definer set search_path = '' as $$
declare
  v_outcomes text[] := '{}';
begin
  perform supabill.lock_provider(p_provider, jsonb_array_length(p_events) > 1);
  for i in 0 .. jsonb_array_length(p_events) - 1 loop
    v_outcomes := v_outcomes || supabill.ingest(p_provider, p_events -> i, p_replay);
  end loop;
  return v_outcomes;
end $$;
comment on function public.ingest_events is
  'Stores and applies events in one transaction, and returns the outcome of each. A replay skips '
  'the duplicate check, which is safe since the same facts merge to the same state.';

revoke all on function public.ingest_events from public, anon, authenticated;
grant execute on function public.ingest_events to service_role;
revoke execute on all functions in schema supabill from public;
