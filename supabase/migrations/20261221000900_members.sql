-- What membership of a tenant lets a user see and do.

create function supabill.my_tenant_ids() returns uuid[]
language plpgsql stable security definer set search_path = '' as $$
begin
  return array(
    select tenant_id from public.tenant_members
    where user_id = auth.uid() and status = 'active'
      and (role <> 'consultant'
           or 'consultant_access' = any ((supabill.entitlements_now(tenant_id)).features)));
end $$;
comment on function supabill.my_tenant_ids is
  'The tenants that the caller can see. A consultant counts only while the plan allows it.';

create function public.has_feature(p_feature text, p_tenant_id uuid default null) returns boolean
language plpgsql stable security definer set search_path = '' as $$
begin
  if p_tenant_id is not null
     and p_tenant_id <> all (supabill.my_tenant_ids()) and not supabill.is_operator() then
    return false;
  end if;
  return coalesce(
    p_feature = any ((supabill.entitlements_now(coalesce(p_tenant_id, auth.uid()))).features),
    false);
end $$;
comment on function public.has_feature is
  'Whether the caller''s plan, or their tenant''s, has this feature now. Made for RLS policies.';

create function supabill.keep_a_tenant_admin() returns trigger
language plpgsql security definer set search_path = '' as $$
begin
  -- The lock makes two admins who leave at once take turns. Deleting a user always works.
  if exists (select from public.profiles where id = old.user_id)
     and supabill.lock_owner(old.tenant_id) is not null then
    if not exists (select from public.tenant_members
                   where tenant_id = old.tenant_id and role = 'tenant_admin' and status = 'active')
    then
      perform supabill.fail(409, 'last_admin',
        'A tenant needs an active tenant_admin. Promote another member first.');
    end if;
  end if;
  return null;
end $$;
comment on function supabill.keep_a_tenant_admin is 'The last tenant_admin cannot leave.';

create trigger keep_a_tenant_admin after update or delete on public.tenant_members
  for each row when (old.role = 'tenant_admin' and old.status = 'active')
  execute function supabill.keep_a_tenant_admin();

create function supabill.my_tenants() returns table (
  tenant_id uuid, name text, target text, role text, cpf_cnpj text, plan_key text, plan_name text,
  tier text, can_publish boolean, max_assets integer, max_code_size_kb integer,
  daily_upload_limit integer, features text[], valid_until timestamptz
)
language sql stable security definer set search_path = '' as $$
  select t.id, t.name, t.target, m.role, case when m.role = 'tenant_admin' then t.cpf_cnpj end,
    e.plan_key, p.name, e.tier, e.can_publish, e.max_assets, e.max_code_size_kb,
    e.daily_upload_limit, e.features, e.valid_until
  from unnest(supabill.my_tenant_ids()) as mine (id)
  join public.tenants t on t.id = mine.id
  join public.tenant_members m on m.tenant_id = t.id and m.user_id = auth.uid()
  cross join supabill.entitlements_now(t.id) e
  join public.plans p on p.key = e.plan_key
$$;
comment on function supabill.my_tenants is 'The rows of v_my_tenants.';

create view public.v_my_tenants with (security_invoker) as select * from supabill.my_tenants();
comment on view public.v_my_tenants is
  'The caller''s tenants, with their role and each tenant''s entitlements as of now.';

create function supabill.tenant_subscriptions() returns table (
  tenant_id uuid, tenant_name text, subscription_id uuid, plan_key text, plan_name text,
  tier text, status text, "interval" text, trial_ends_at timestamptz,
  current_period_end timestamptz, grace_period_ends_at timestamptz, cancel_at timestamptz,
  access_until timestamptz
)
language sql stable security definer set search_path = '' as $$
  with visible (id) as (
    select unnest(supabill.my_tenant_ids())
    union
    select id from public.tenants where (select supabill.is_operator())
  )
  select t.id, t.name, s.*
  from visible join public.tenants t using (id)
  cross join lateral (
    select s.id, s.plan_key, p.name, p.tier, s.status, s."interval", s.trial_ends_at,
      s.current_period_end, s.grace_period_ends_at, s.cancel_at, a.access_until
    from public.subscriptions s
    join public.plans p on p.id = s.plan_id
    join supabill.access a on a.subscription_id = s.id
    where s.owner_id = t.id and greatest(s.lapses_at, a.access_until) > (select supabill.now())
    order by s.id = (supabill.entitlements_now(t.id)).subscription_id desc nulls last,
      s.started_at desc
    limit 1
  ) s
$$;
comment on function supabill.tenant_subscriptions is 'The rows of v_tenant_active_subscription.';

create view public.v_tenant_active_subscription with (security_invoker) as
select * from supabill.tenant_subscriptions();
comment on view public.v_tenant_active_subscription is
  'The subscription in force for each of the caller''s tenants, without amounts or gateway ids.';

create policy member_reads_own_row on public.tenant_members for select to authenticated
  using (user_id = (select auth.uid())
         and tenant_id = any ((select supabill.my_tenant_ids())::uuid[]));
create policy member_leaves on public.tenant_members for delete to authenticated
  using (user_id = (select auth.uid()));
create policy tenant_admin_manages on public.tenant_members for all to authenticated
  using (tenant_id = any ((select supabill.billed_by_me())::uuid[])
         or (select public.is_saas_admin()));
create policy owner_and_members_read on public.entitlements for select to authenticated
  using (owner_id = any ((select auth.uid() || supabill.my_tenant_ids())::uuid[])
         or (select public.is_saas_admin()));

grant select, insert (tenant_id, user_id, role, status), update (role, status), delete
  on public.tenant_members to authenticated;
grant select, insert, update, delete on public.tenant_members to service_role;
revoke all on public.v_my_tenants, public.v_tenant_active_subscription
  from public, anon, authenticated, service_role;
grant select on public.v_my_tenants, public.v_tenant_active_subscription
  to authenticated, service_role;

revoke all on function public.has_feature from public, anon;
grant execute on function public.has_feature to authenticated, service_role;
revoke execute on all functions in schema supabill from public;
grant execute on function supabill.my_tenant_ids, supabill.my_tenants,
  supabill.tenant_subscriptions to authenticated, service_role;
