-- What the customer's page needs besides the views of each topic.

create view public.v_my_intents with (security_invoker) as
select i.id, i.owner_id, i.plan_key, p.name as plan_name, p.public_text, i."interval",
  i.amount_minor, i.currency, supabill.currency_exponent(i.currency) as currency_exponent,
  i.status, i.created_at, upper(left(i.id::text, 8)) as code
from public.subscription_intents i left join public.plans p on p.key = i.plan_key
where i.status in ('new', 'paid') and i.owner_id = any ((select supabill.billed_by_me())::uuid[]);
comment on view public.v_my_intents is
  'The caller''s and their tenants'' open intents, each with a short code to quote when paying.';

create view public.v_my_assets with (security_invoker) as
select id, title, octet_length(code) as size_bytes, is_public, is_featured, is_taken_down,
  published_at, created_at
from public.assets where user_id = (select auth.uid());
comment on view public.v_my_assets is 'The caller''s own assets, without their code.';

create function public.set_tax_id(p_cpf_cnpj text, p_tenant_id uuid default null) returns void
language plpgsql security definer set search_path = '' as $$
declare
  v_owner_id uuid := supabill.act_for(auth.uid(), p_tenant_id);
begin
  update public.profiles set cpf_cnpj = p_cpf_cnpj where id = v_owner_id;
  update public.tenants set cpf_cnpj = p_cpf_cnpj where id = v_owner_id;
end $$;
comment on function public.set_tax_id is 'Sets the CPF or CNPJ of the caller or their tenant.';

revoke all on public.v_my_intents, public.v_my_assets
  from public, anon, authenticated, service_role;
grant select on public.v_my_intents, public.v_my_assets to authenticated, service_role;

revoke all on function public.set_tax_id from public, anon, service_role;
grant execute on function public.set_tax_id to authenticated;
