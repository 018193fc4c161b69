-- Changes that people make to a subscription.

create function supabill.lock_subscription(p_id uuid, p_user_id uuid) returns public.subscriptions
language plpgsql set search_path = '' as $$
declare
  s public.subscriptions;
begin
  perform supabill.lock_owner(owner_id) from public.subscriptions
  where id = p_id and supabill.may_manage(p_user_id, owner_id);
  if found then
    select * into s from public.subscriptions where id = p_id;
  end if;
  if not found then
    perform supabill.fail(404, 'not_found', 'No subscription of yours has that id.');
  end if;
  return s;
end $$;
comment on function supabill.lock_subscription is
  'Locks its owner and returns it, if the user may manage it.';

create function supabill.move_manual(s public.subscriptions, p_to_status text) returns void
language plpgsql set search_path = '' as $$
declare
  v_now timestamptz := supabill.now();
begin
  -- The dates are the truth, so a status that promises access needs one that lies ahead.
  if p_to_status = 'active' and (s.current_period_end <= v_now
       or (s.current_period_end is null and s.activated_at is null)) then
    s.current_period_start := v_now;
    s.current_period_end := v_now
      + supabill.days_in(coalesce(s."interval", 'month')) * interval '24 hours';
    s.cancel_at := case when s.cancel_at_period_end then s.current_period_end end;
  elsif p_to_status = 'trial' and (s.trial_ends_at > v_now) is not true then
    s.trial_ends_at := v_now
      + (select trial_days from public.plans where id = s.plan_id) * interval '24 hours';
  end if;
  if p_to_status = 'trial' and not supabill.is_free(s.plan_key) then
    perform supabill.use_trial(s.owner_id, null);
  end if;
  s.status := p_to_status;
  perform supabill.store(s);
end $$;
comment on function supabill.move_manual is 'Moves a manual subscription, with the dates it needs.';

create function supabill.move_gateway(s public.subscriptions, p_to_status text) returns void
language plpgsql set search_path = '' as $$
begin
  if p_to_status = 'suspended' then
    s.held_at := supabill.now();
  elsif p_to_status = 'active' and s.held_at is not null then
    s.held_at := null;
    s.status := 'active';
  else
    perform supabill.fail(409, 'managed_by_gateway',
      'The gateway decides this status. Cancel through manage-subscription, so that it stops '
      'charging. An admin can only suspend it, and lift that hold.');
  end if;
  perform supabill.rederive(s);
end $$;
comment on function supabill.move_gateway is 'Places or lifts an admin''s hold.';

create function public.transition_subscription(
  p_subscription_id uuid, p_to_status text, p_reason text default null,
  p_metadata jsonb default null
) returns public.subscriptions
language plpgsql security definer set search_path = '' as $$
declare
  v_is_operator boolean := supabill.is_operator();
  s public.subscriptions := supabill.lock_subscription(p_subscription_id, supabill.caller());
begin
  if not v_is_operator and p_to_status is distinct from 'cancelled' then
    perform supabill.fail(403, 'forbidden', 'An owner may only cancel. Other moves take an admin.');
  elsif octet_length(concat(p_reason, p_metadata)) > 8192 then
    perform supabill.fail(400, 'invalid_request', 'The reason and metadata take 8 kB at most.');
  end if;
  -- One that the gateway or the clock suspended can still be put on hold.
  if (s.provider <> 'manual' and s.held_at is null and s.status = 'suspended'
      and p_to_status = 'suspended') is not true then
    perform supabill.require_move(s.status, p_to_status);
  end if;
  perform supabill.because(
    case when v_is_operator then 'admin' else 'user' end, p_reason, auth.uid(), p_metadata);
  if s.provider = 'manual' then
    perform supabill.move_manual(s, p_to_status);
  else
    perform supabill.move_gateway(s, p_to_status);
  end if;
  perform supabill.refresh_entitlements(s.owner_id);
  return supabill.lock_subscription(s.id, null);
end $$;
comment on function public.transition_subscription is
  'Makes a move from subscription_transitions: any for an admin, cancelling for the owner.';

create function supabill.subscription_to_manage(p_owner_id uuid, p_action text)
returns public.subscriptions
language plpgsql set search_path = '' as $$
declare
  s public.subscriptions;
begin
  -- With two, such as during a move between gateways, take the one that the action is meant for.
  select * into s from public.subscriptions
  where owner_id = p_owner_id and (p_action = 'portal' or not supabill.is_final(status))
  order by supabill.is_final(status), p_action = 'portal' and provider = 'manual',
    status = 'pending', (cancel_at is null) = (p_action = 'resume'), provider = 'manual',
    lapses_at desc nulls last, started_at desc
  limit 1;
  if not found and p_action <> 'portal' then
    perform supabill.fail(409, 'no_subscription', 'There is no subscription. Subscribe first.');
  end if;
  return s;
end $$;
comment on function supabill.subscription_to_manage is 'The owner''s current subscription.';

create function supabill.manage_manual(s public.subscriptions, p_action text) returns void
language plpgsql set search_path = '' as $$
declare
  v_runs_on boolean := s.status in ('trial', 'active') and isfinite(s.lapses_at)
    and s.lapses_at > supabill.now();
begin
  if p_action = 'change_plan' then
    perform supabill.fail(409, 'not_supported',
      'This subscription is not billed by a gateway. Buy the other plan; unused days carry over.');
  elsif p_action = 'resume' and s.lapses_at <= supabill.now() then
    perform supabill.fail(409, 'subscription_ended', 'It has ended. Subscribe again.');
  elsif p_action = 'resume' then
    s.cancel_at_period_end := false;
    s.cancel_at := null;
  elsif v_runs_on then
    s.cancel_at_period_end := true;
    s.cancel_at := s.lapses_at;
  else
    s.status := 'cancelled';
  end if;
  perform supabill.store(s);
  perform supabill.refresh_entitlements(s.owner_id);
end $$;
comment on function supabill.manage_manual is
  'Cancels at the end of the trial or period (at once if there is none), or resumes.';

create function public.manage_subscription(
  p_user_id uuid, p_action text, p_tenant_id uuid default null, p_subscription_id uuid default null,
  p_plan_key text default null, p_interval text default null
) returns jsonb
language plpgsql security definer set search_path = '' as $$
declare
  v_owner_id uuid;
  s public.subscriptions;
  v_price_id uuid;
begin
  if p_subscription_id is null then
    v_owner_id := supabill.act_for(p_user_id, p_tenant_id);
    s := supabill.subscription_to_manage(v_owner_id, p_action);
  else
    s := supabill.lock_subscription(p_subscription_id, p_user_id);
    v_owner_id := s.owner_id;
  end if;

  if p_action = 'portal' then
    -- The owner's own customer, never the subscription's: a forged checkout could set that one.
    s.provider := coalesce(nullif(s.provider, 'manual'), 'stripe');
    return jsonb_build_object(
      'provider', s.provider, 'customer_id', supabill.customer_of(s.provider, v_owner_id));
  elsif supabill.is_final(s.status) then
    perform supabill.fail(409, 'subscription_ended', 'It has ended. Subscribe again.');
  elsif p_action = 'resume' and s.cancel_at is not null then
    perform supabill.require_no_gateway_subscription(v_owner_id);
  end if;

  if s.provider = 'manual' then
    perform supabill.because(
      case when supabill.is_admin(p_user_id) then 'admin' else 'user' end, p_action, p_user_id);
    perform supabill.manage_manual(s, p_action);
  elsif p_action = 'change_plan' and s.status not in ('trial', 'active') then
    -- The gateway would credit the unused days of a period that was never paid for.
    perform supabill.fail(409, 'not_paid_up', 'Pay what is due before changing the plan.');
  elsif p_action = 'change_plan' then
    v_price_id := (supabill.current_price(
      supabill.plan_on_sale(coalesce(p_plan_key, s.plan_key), s.tenant_id is not null),
      coalesce(p_interval, s."interval"),
      (select currency from public.plan_prices where id = s.price_id))).id;
  end if;
  return jsonb_build_object('provider', s.provider,
    'subscription', supabill.lock_subscription(s.id, null),
    'price', supabill.price_at(s.provider, v_price_id),
    'old_price_id', (
      select (supabill.priced_item(provider, state, s.tenant_id is not null)).item -> 'price_id'
      from supabill.gateway_subscriptions
      where provider = s.provider and id = s.gateway_subscription_id));
end $$;
comment on function public.manage_subscription is
  'Behind manage-subscription. Changes a manual one; for a gateway''s, says what to ask it for.';

revoke all on function public.transition_subscription, public.manage_subscription
  from public, anon, authenticated;
grant execute on function public.transition_subscription to authenticated, service_role;
grant execute on function public.manage_subscription to service_role;
revoke execute on all functions in schema supabill from public;
