-- Lets the transfers on one Stellar account see each other, and lets operators see which transfers need attention.
alter table transfers
  add column account text,
  -- What the transfer awaits, holds and offers on its account. The other transfers on that account read it.
  add column footprint jsonb not null default '{}',
  add column attention jsonb,
  -- It may lie ahead: a pay-in that nobody follows needs attention without any further save.
  add column attention_from timestamptz,
  -- The cron follows the lowest first. 0 means that money is in flight.
  add column follow_rank smallint not null default 2;

update transfers set
  account = state->>'account',
  footprint = jsonb_strip_nulls(jsonb_build_object(
    'asset', state->'heldAsset', 'memo', state->'memo', 'depositHash', state->'depositHash',
    'paymentHash', coalesce(state#>'{payment,hash}', state#>'{offer,hash}'),
    'awaits', case when status = 'pending' and state#>'{deposit,attempt,id}' is not null and not state ? 'delivered'
                   then state#>'{deposit,promised,output}' end,
    'holds', case when status = 'pending' and state ? 'deposit' and not state ? 'payment' then state->'delivered' end)),
  follow_rank = case when status = 'pending' and (funds_location in ('on-ramp', 'off-ramp') or state#>>'{offer,purpose}' = 'payment') then 0
                     when state->'payInInstructed' = 'true' or status = 'ready_for_pickup' then 1 else 2 end;

update transfers set
  attention = case when state->'troubled' = 'true'
    then jsonb_build_object('code', state#>'{events,-1,type}', 'message', state#>'{events,-1,message}')
    else '{"code": "unfollowed", "message": "Nobody has been able to follow this transfer for three days."}' end,
  attention_from = progressed_at + case when state->'troubled' = 'true' then interval '0' else interval '3 days' end
where status = 'pending' and (state->'troubled' = 'true' or footprint ? 'awaits' or funds_location = 'off-ramp');
update transfers set stuck_from = least(stuck_from, attention_from) where attention_from is not null;

create index on transfers (account, progressed_at);
create index on transfers (account) where status = 'pending';
create index on transfers (attention_from) where attention_from is not null;
create index on transfers (follow_rank, followed_at) where status in ('pending', 'ready_for_pickup');

-- Which transfer counts how much of a ledger payment or claimable balance as its own. No part is counted twice.
create table ledger_shares (
  entry text not null,
  transfer_id text not null references transfers on delete cascade,
  amount numeric not null check (amount > 0),
  primary key (entry, transfer_id)
);
create index on ledger_shares (transfer_id);

-- Gives the transfer as much of `wanted` as the others have left of `total`. A repeat gets the same share.
create function remitroute_take_ledger_share(args jsonb) returns jsonb
language plpgsql as $$
declare
  share numeric;
begin
  perform pg_advisory_xact_lock(hashtext('remitroute share'), hashtext(args->>'entry'));
  select amount into share from ledger_shares where entry = args->>'entry' and transfer_id = args->>'transferId';
  if not found then
    select greatest(0, least((args->>'wanted')::numeric, (args->>'total')::numeric - coalesce(sum(amount), 0)))
    into share from ledger_shares where entry = args->>'entry';
    insert into ledger_shares select args->>'entry', args->>'transferId', share where share > 0;
  end if;
  return to_jsonb(share::text);
end $$;

-- The other transfers on an account that are unfinished, or that moved after `since`.
create function remitroute_transfer_footprints(args jsonb) returns jsonb
language sql stable as $$
  select coalesce(jsonb_agg(footprint), '[]') from transfers
  where account = args->>'account' and id <> args->>'id'
    and (status = 'pending' or progressed_at >= remitroute_moment(args->'since'))
$$;

create or replace function remitroute_insert_transfer(args jsonb) returns jsonb
language plpgsql as $$
declare
  created transfers;
begin
  -- One at a time, so that a repeated request uses up no number and the audit log has them in order.
  perform pg_advisory_xact_lock(hashtext('remitroute transfers'));
  if (select transfers_paused from service_state) or exists (select from transfers where key_hash = args->>'keyHash') then
    return 'null';
  end if;
  insert into transfers (id, key_hash, token_hash, request_hash, entry_ids, domains, status, funds_location, state,
                         secrets, progressed_at, account, footprint)
  values (args->>'id', args->>'keyHash', args->>'tokenHash', args->>'requestHash',
          array_remove(array[args#>>'{onRamp,id}', args#>>'{offRamp,id}'], null),
          array_remove(array[args#>>'{onRamp,domain}', args#>>'{offRamp,domain}'], null),
          args->>'status', args->>'fundsLocation', args->'state', args->>'secrets', remitroute_moment(args->'progressedAt'),
          args#>>'{state,account}', coalesce(args->'footprint', '{}'))
  returning * into created;
  perform remitroute_audit_transfer(created, 'transfer_created');
  return 'null';
end $$;

-- Saves only over the version that the caller read, and never a new offer whose sequence number a live one has.
create or replace function remitroute_save_transfer(args jsonb) returns jsonb
language plpgsql as $$
declare
  offer constant jsonb := args#>'{footprint,offer}';
  old transfers;
  saved transfers;
begin
  select * into old from transfers where id = args->>'id' and version = (args->>'version')::integer for update;
  if not found then
    return 'false';
  end if;
  if offer is not null and offer is distinct from old.footprint->'offer' then
    perform pg_advisory_xact_lock(hashtext('remitroute account'), hashtext(args#>>'{state,account}'));
    if exists (select from transfers
               where account = args#>>'{state,account}' and status = 'pending' and id <> old.id
                 and footprint#>'{offer,sequence}' = offer->'sequence'
                 and (footprint#>>'{offer,until}')::numeric > (offer->>'from')::numeric) then
      return 'false';
    end if;
  end if;

  update transfers set
    version = version + 1, status = args->>'status', funds_location = args->>'fundsLocation', state = args->'state',
    secrets = args->>'secrets', progressed_at = remitroute_moment(args->'progressedAt'),
    anchor_transaction_ids = array(select jsonb_array_elements_text(args->'anchorTransactionIds')),
    follow_until = remitroute_moment(args->'followUntil'), stuck_from = remitroute_moment(args->'stuckFrom'),
    account = args#>>'{state,account}', footprint = coalesce(args->'footprint', footprint),
    attention = args->'attention', attention_from = remitroute_moment(args->'attentionFrom'),
    follow_rank = coalesce((args->>'followRank')::smallint, follow_rank)
  where id = old.id returning * into saved;

  if saved.status <> old.status then
    perform remitroute_audit_transfer(saved, 'transfer_' || saved.status);
    delete from ramp_measures where transfer_id = saved.id;
    insert into ramp_measures
    select saved.id, "entryId", saved.progressed_at, minutes, "promisedCost", "realCost"
    from jsonb_to_recordset(args->'measures') as given("entryId" text, minutes integer, "promisedCost" numeric, "realCost" numeric);
    perform remitroute_remeasure(jsonb_build_object('now', args->'progressedAt'));
  end if;
  return 'true';
end $$;

create or replace function remitroute_next_transfer_to_follow(args jsonb) returns jsonb
language sql as $$
  update transfers set followed_at = remitroute_moment(args->'asOf')
  where id = (
    select id from transfers
    where status in ('pending', 'ready_for_pickup') and followed_at < remitroute_moment(args->'asOf')
      and (follow_until is null or follow_until > remitroute_moment(args->'asOf'))
    order by follow_rank, followed_at limit 1 for no key update skip locked)
  returning to_jsonb(id)
$$;

-- For diagnostics: the stuck transfers, oldest first, and what the last 30 days' transfers measured.
create or replace function remitroute_transfer_report(args jsonb) returns jsonb
language sql stable as $$
  select jsonb_build_object(
    'stuck', (
      select coalesce(jsonb_agg(jsonb_build_object(
        'id', id, 'number', number, 'status', status, 'fundsLocation', funds_location, 'sent', state->'sent',
        'domains', domains, 'anchorTransactionIds', anchor_transaction_ids, 'since', remitroute_millis(progressed_at),
        'attention', due, 'message', coalesce(due->>'message', state#>>'{events,-1,message}')) order by stuck_from), '[]')
      from (select *, case when attention_from <= remitroute_moment(args->'now') then attention end as due from transfers
            where stuck_from <= remitroute_moment(args->'now') and (args->>'domain' is null or args->>'domain' = any (domains))
              and (status in ('pending', 'ready_for_pickup') or progressed_at > remitroute_moment(args->'now') - interval '30 days')
            order by attention_from <= remitroute_moment(args->'now') desc nulls last, stuck_from desc limit 500) stuck),
    'settled', (
      select coalesce(jsonb_agg(measure), '[]') from (
        select jsonb_build_object('entryId', entry_id, 'transfers', count(*),
          'medianMinutes', ceil(percentile_cont(0.5) within group (order by minutes)),
          'promisedCostPercent', round(avg(promised_cost) filter (where real_cost is not null), 2),
          'realCostPercent', round(avg(real_cost), 2)) as measure
        from ramp_measures where at > remitroute_moment(args->'now') - interval '30 days' group by entry_id) measures))
$$;

call remitroute_restrict_access('ledger_shares');
