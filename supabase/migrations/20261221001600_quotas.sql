-- The plan's limits on assets, held by a trigger so that direct writes meet them too.

create table supabill.daily_uploads (
  user_id uuid primary key references public.profiles on delete cascade,
  day date not null,
  uploads integer not null
);
comment on table supabill.daily_uploads is
  'Uploads on each user''s latest UTC day. Deleting an asset refunds nothing.';
alter table supabill.daily_uploads enable row level security;

create function supabill.today() returns date
language plpgsql stable set search_path = '' as $$
begin
  return supabill.now() at time zone 'utc';
end $$;
comment on function supabill.today is 'The UTC day, whatever time zone the caller asks for.';

create function supabill.require_within(p_used numeric, p_limit numeric, p_message text)
returns void
language plpgsql set search_path = '' as $$
begin
  if p_used > p_limit then
    perform supabill.fail(402, 'quota_exceeded', format(p_message, p_limit));
  end if;
end $$;
comment on function supabill.require_within is 'Refuses use past a limit. A null limit is none.';

create function supabill.require_size(p_asset public.assets, p_plan public.entitlements)
returns void
language plpgsql set search_path = '' as $$
begin
  perform supabill.require_within(octet_length(p_asset.code) / 1024.0, p_plan.max_code_size_kb,
    'The plan allows %s KB an asset (max_code_size_kb). Shorten the code, or upgrade.');
end $$;
comment on function supabill.require_size is 'Holds an asset to max_code_size_kb.';

create function supabill.require_count(p_plan public.entitlements) returns void
language plpgsql set search_path = '' as $$
begin
  perform supabill.require_within(
    (select count(*) from public.assets where user_id = p_plan.user_id), p_plan.max_assets,
    'The plan allows %s assets (max_assets). Delete some, or upgrade.');
end $$;
comment on function supabill.require_count is 'Holds a user to max_assets.';

create function supabill.count_upload(p_plan public.entitlements) returns void
language plpgsql set search_path = '' as $$
declare
  v_uploads integer;
begin
  -- This row is also the lock: one user's uploads take turns, and each counts the ones before.
  insert into supabill.daily_uploads as d values (p_plan.user_id, supabill.today(), 1)
  on conflict (user_id) do update
  set day = greatest(d.day, excluded.day),
    uploads = case when d.day < excluded.day then 1 else d.uploads + 1 end
  returning uploads into v_uploads;
  perform supabill.require_count(p_plan);
  perform supabill.require_within(v_uploads, p_plan.daily_upload_limit,
    'The plan allows %s uploads a day (daily_upload_limit). Wait for 00:00 UTC, or upgrade.');
end $$;
comment on function supabill.count_upload is 'Spends an upload, if both limits allow one.';

create function supabill.enforce_quotas() returns trigger
language plpgsql security definer set search_path = '' as $$
declare
  v_plan public.entitlements;
begin
  if not (supabill.is_admin(new.user_id) or public.is_saas_admin()) then
    v_plan := supabill.entitlements_now(new.user_id);
    perform supabill.require_size(new, v_plan);
    if new.user_id is distinct from old.user_id then
      perform supabill.count_upload(v_plan);
    end if;
  end if;
  return null;
end $$;
comment on function supabill.enforce_quotas is
  'Runs after the write, so RLS has had its say and a many-row insert is counted whole.';

create trigger quotas_on_insert after insert on public.assets
  for each row execute function supabill.enforce_quotas();
create trigger quotas_on_update after update of code, user_id on public.assets
  for each row when (new.code <> old.code or new.user_id <> old.user_id)
  execute function supabill.enforce_quotas();

create function supabill.my_entitlements() returns table (
  owner_id uuid, user_id uuid, tenant_id uuid, target text, is_admin boolean, cpf_cnpj text,
  subscription_id uuid, plan_key text, tier text, can_publish boolean, max_assets integer,
  max_code_size_kb integer, daily_upload_limit integer, features text[], valid_until timestamptz,
  assets_used bigint, largest_code_size_kb numeric, uploads_today integer, trial_used boolean
)
language plpgsql stable security definer set search_path = '' rows 1 as $$
begin
  return query
  select e.owner_id, e.user_id, e.tenant_id, p.target, p.is_admin, p.cpf_cnpj, e.subscription_id,
    e.plan_key, e.tier, e.can_publish, e.max_assets, e.max_code_size_kb, e.daily_upload_limit,
    e.features, e.valid_until, used.assets, used.largest, coalesce(d.uploads, 0),
    supabill.has_had_trial(p.id, p.id)
  from public.profiles p
  cross join supabill.entitlements_now(p.id) e
  cross join lateral (
    select count(*) as assets, round(coalesce(max(octet_length(a.code)), 0) / 1024.0, 1) as largest
    from public.assets a where a.user_id = p.id
  ) used
  left join supabill.daily_uploads d on d.user_id = p.id and d.day = supabill.today()
  where p.id = auth.uid();
end $$;
comment on function supabill.my_entitlements is 'The row of v_my_entitlements.';

create view public.v_my_entitlements with (security_invoker) as
select * from supabill.my_entitlements();
comment on view public.v_my_entitlements is
  'One row: the caller''s own entitlements as of now, with usage against each limit.';

revoke all on public.v_my_entitlements from public, anon, authenticated, service_role;
grant select on public.v_my_entitlements to authenticated, service_role;
revoke execute on all functions in schema supabill from public;
grant execute on function supabill.my_entitlements to authenticated, service_role;
