-- Who can own a subscription: users (profiles) and tenants, and who may act for them.

create table public.profiles (
  id uuid primary key references auth.users on delete cascade,
  is_admin boolean not null default false,
  target text not null references public.plan_targets on delete restrict,
  stripe_customer_id text unique,
  pagarme_customer_id text unique,
  cpf_cnpj text,
  created_at timestamptz not null default supabill.now(),
  updated_at timestamptz not null default now()
);
comment on table public.profiles is 'The billing side of an auth user, made at sign-up.';
create index on public.profiles (target);

create table public.tenants (
  id uuid primary key default gen_random_uuid(),
  name text not null constraint name_has_1_to_200_characters
    check (name ~ '\S' and length(name) <= 200),
  target text not null references public.plan_targets on delete restrict,
  stripe_customer_id text unique,
  pagarme_customer_id text unique,
  cpf_cnpj text,
  created_at timestamptz not null default supabill.now(),
  updated_at timestamptz not null default now()
);
comment on table public.tenants is 'A company, a clinic, or any group that shares a subscription.';
create index on public.tenants (target);

create table public.tenant_members (
  tenant_id uuid not null references public.tenants on delete cascade,
  user_id uuid not null references public.profiles on delete cascade,
  role text not null default 'member' check (role in ('tenant_admin', 'member', 'consultant')),
  status text not null default 'active'
    check (status in ('active', 'invited', 'inactive', 'suspended')),
  created_at timestamptz not null default supabill.now(),
  updated_at timestamptz not null default now(),
  primary key (tenant_id, user_id)
);
comment on table public.tenant_members is 'Who belongs to a tenant. Only active rows count.';
create index on public.tenant_members (user_id);

create view supabill.owners with (security_invoker) as
select id as owner_id, id as user_id, null::uuid as tenant_id, target, null::text as name,
  cpf_cnpj, stripe_customer_id, pagarme_customer_id, created_at
from public.profiles
union all
select id, null, id, target, name, cpf_cnpj, stripe_customer_id, pagarme_customer_id, created_at
from public.tenants;

create trigger touch before update on public.profiles
  for each row execute function supabill.touch();
create trigger touch before update on public.tenants
  for each row execute function supabill.touch();
create trigger touch before update on public.tenant_members
  for each row execute function supabill.touch();

create trigger keep_target before update of target on public.profiles
  for each row when (new.target <> old.target)
  execute function supabill.refuse('target_fixed', 'A user''s target is fixed at sign-up.');
create trigger keep_target before update of target on public.tenants
  for each row when (new.target <> old.target)
  execute function supabill.refuse('target_fixed', 'A tenant''s target is fixed at creation.');

create function supabill.lock_owner(p_owner_id uuid) returns text
language plpgsql set search_path = '' as $$
begin
  perform from public.profiles where id = p_owner_id for no key update;
  if found then
    return 'user';
  end if;
  perform from public.tenants where id = p_owner_id for no key update;
  return case when found then 'tenant' end;
end $$;
comment on function supabill.lock_owner is
  'Taken before any write to an owner''s billing rows. Returns the owner''s kind; null if gone.';

create function supabill.try_lock_owner(p_owner_id uuid) returns boolean
language plpgsql set search_path = '' as $$
begin
  perform from public.profiles where id = p_owner_id for no key update skip locked;
  if not found then
    perform from public.tenants where id = p_owner_id for no key update skip locked;
  end if;
  return found;
end $$;
comment on function supabill.try_lock_owner is
  'The same lock for batches, which hold many owners and so must never wait for one.';

create function supabill.is_admin(p_user_id uuid) returns boolean
language plpgsql stable set search_path = '' as $$
begin
  return exists (select from public.profiles where id = p_user_id and is_admin);
end $$;
comment on function supabill.is_admin is 'Whether this user administers the whole product.';

create function public.is_saas_admin() returns boolean
language plpgsql stable security definer set search_path = '' as $$
begin
  return supabill.is_admin(auth.uid());
end $$;
comment on function public.is_saas_admin is 'Whether the caller administers the whole product.';

create function supabill.is_operator() returns boolean
language plpgsql stable security definer set search_path = '' as $$
declare
  -- In here current_user is the schema's owner, while the "role" setting still names the caller.
  v_role name := coalesce(nullif(current_setting('role'), 'none'), session_user);
begin
  return v_role = 'service_role' or pg_has_role(v_role, current_user, 'usage')
    or public.is_saas_admin();
end $$;
comment on function supabill.is_operator is
  'Whether the caller is an admin, the service role, or the role that owns the schema.';

create function supabill.billed_by(p_user_id uuid) returns uuid[]
language plpgsql stable set search_path = '' as $$
begin
  return p_user_id || array(
    select tenant_id from public.tenant_members
    where user_id = p_user_id and role = 'tenant_admin' and status = 'active');
end $$;
comment on function supabill.billed_by is
  'The owners whose billing a user runs: themselves, and the tenants that they administer.';

create function supabill.billed_by_me() returns uuid[]
language plpgsql stable security definer set search_path = '' as $$
begin
  return supabill.billed_by(auth.uid());
end $$;
comment on function supabill.billed_by_me is 'billed_by for the caller, for policies and views.';

create function supabill.may_manage(p_user_id uuid, p_owner_id uuid) returns boolean
language plpgsql stable set search_path = '' as $$
begin
  return p_user_id is null or p_owner_id = any (supabill.billed_by(p_user_id))
    or supabill.is_admin(p_user_id);
end $$;
comment on function supabill.may_manage is
  'Whether the user runs this owner''s billing or is an admin. A null user is the service.';

create function supabill.act_for(p_user_id uuid, p_tenant_id uuid) returns uuid
language plpgsql set search_path = '' as $$
declare
  v_owner_id uuid := coalesce(p_tenant_id, p_user_id);
begin
  if not exists (select from public.profiles where id = p_user_id) then
    perform supabill.fail(401, 'unauthenticated', 'This account does not exist. Sign in again.');
  elsif p_tenant_id = p_user_id or v_owner_id <> all (supabill.billed_by(p_user_id)) then
    perform supabill.fail(403, 'forbidden', 'Only an active tenant_admin can act for a tenant.');
  end if;
  perform supabill.lock_owner(v_owner_id);
  return v_owner_id;
end $$;
comment on function supabill.act_for is
  'Checks that the user may buy for the tenant, or else themselves; locks and returns that owner.';

create function supabill.caller() returns uuid
language plpgsql set search_path = '' as $$
begin
  if auth.jwt() ->> 'is_anonymous' = 'true' then
    perform supabill.fail(403, 'forbidden', 'An anonymous sign-in cannot do this. Sign up first.');
  elsif auth.uid() is null and not supabill.is_operator() then
    perform supabill.fail(401, 'unauthenticated', 'The token names no user. Sign in again.');
  end if;
  return auth.uid();
end $$;
comment on function supabill.caller is
  'The signed-in user; null for the service. Anonymous sign-ins are free to make, so are refused.';

alter table public.profiles enable row level security;
alter table public.tenants enable row level security;

create policy owner_reads on public.profiles for select to authenticated
  using (id = (select auth.uid()) or (select public.is_saas_admin()));
create policy owner_edits on public.profiles for update to authenticated
  using (id = (select auth.uid()) or (select public.is_saas_admin()));
-- The row holds billing details, so plain members read v_my_tenants instead.
create policy tenant_admin_reads on public.tenants for select to authenticated
  using (id = any ((select supabill.billed_by_me())::uuid[]) or (select public.is_saas_admin()));
create policy tenant_admin_edits on public.tenants for update to authenticated
  using (id = any ((select supabill.billed_by_me())::uuid[]) or (select public.is_saas_admin()));
create policy admin_manages on public.plan_targets for all to authenticated
  using ((select public.is_saas_admin()));
create policy admin_manages on public.plans for all to authenticated
  using ((select public.is_saas_admin()));

-- Its policies depend on plans, and come with the topic "members".
alter table public.tenant_members enable row level security;

revoke all on public.profiles, public.tenants, public.tenant_members
  from public, anon, authenticated, service_role;
grant select, update (cpf_cnpj) on public.profiles to authenticated;
grant select, update (name, cpf_cnpj) on public.tenants to authenticated;
grant select, update on public.profiles to service_role;
grant select, insert, update, delete on public.tenants to service_role;

revoke all on function public.is_saas_admin from public, anon;
grant execute on function public.is_saas_admin to authenticated, service_role;
revoke execute on all functions in schema supabill from public;
grant execute on function supabill.is_operator, supabill.billed_by_me
  to authenticated, service_role;
