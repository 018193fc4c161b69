create schema floor;
create table floor.events (id text primary key, payload jsonb);
create table floor.subscriptions (id text primary key, status text, period_end timestamptz);
create table floor.entitlements (owner_id uuid primary key, valid_until timestamptz);

create function public.floor(event jsonb) returns text language plpgsql security definer as $$
declare
  object jsonb := event #> '{data,object}';
  period_end timestamptz := to_timestamp((object #>> '{items,data,0,current_period_end}')::bigint);
begin
  insert into floor.events values (event ->> 'id', event) on conflict do nothing;
  insert into floor.subscriptions values (object ->> 'id', object ->> 'status', period_end)
  on conflict (id) do update set status = excluded.status, period_end = excluded.period_end;
  insert into floor.entitlements values ((object #>> '{metadata,user_id}')::uuid, period_end)
  on conflict (owner_id) do update set valid_until = excluded.valid_until;
  return 'applied';
end $$;
