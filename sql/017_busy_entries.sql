-- Keeps the cost of settling a transfer, and of reading the catalog after it, from growing with the transfers stored.

-- Measures one entry's time again. Past 500 measures in 30 days, one more hardly moves the median and reading them all
-- is slow, so only the first to settle in each minute does it. The cron measures every entry in full.
create function remitroute_remeasure_entry(entry text, moment timestamptz) returns void
language plpgsql set search_path from current set enable_seqscan = off set jit = off as $$
declare
  since constant timestamptz := moment - interval '30 days';
  median integer;
begin
  perform pg_advisory_xact_lock(hashtext('remitroute catalog'));
  if exists (select from ramp_measures where entry_id = entry and at between date_trunc('minute', moment) and moment
             order by at offset 1)
     and exists (select from ramp_measures where entry_id = entry and at > since order by at offset 500) then
    return;
  end if;
  select ceil(percentile_cont(0.5) within group (order by minutes)) into median
  from ramp_measures where entry_id = entry and at > since having count(*) >= 5;
  update anchors_catalog set measured_minutes = median where id = entry and measured_minutes is distinct from median;
  if found then
    perform remitroute_touch();
  end if;
end $$;

-- Saves only over the version that the caller read, and never a new offer whose sequence number a live one has.
create or replace function remitroute_save_transfer_row(args jsonb) returns jsonb
language plpgsql as $$
declare
  offer constant jsonb := args#>'{footprint,offer}';
  old transfers;
  saved transfers;
  dropped text[];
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
    with gone as (delete from ramp_measures where transfer_id = saved.id returning entry_id)
    select array_agg(entry_id) into dropped from gone;
    insert into ramp_measures
    select saved.id, "entryId", saved.progressed_at, minutes, "promisedCost", "realCost"
    from jsonb_to_recordset(args->'measures') as given("entryId" text, minutes integer, "promisedCost" numeric, "realCost" numeric);
    perform remitroute_remeasure_entry(entry_id, saved.progressed_at)
    from (select entry_id from ramp_measures where transfer_id = saved.id union select unnest(dropped)) changed;
  end if;
  return 'true';
end $$;

-- An entry's latest 200 samples, with at most 10 of one account so that it cannot crowd out the others. It reads back
-- from the newest, and further only where the limit for an account has left it short.
create function remitroute_entry_samples(entry text, entry_domain text) returns jsonb
language plpgsql stable set search_path from current set enable_seqscan = off set jit = off as $$
declare
  depth bigint := 220;
  seen bigint;
  samples jsonb;
begin
  loop
    with recent as (
      select * from ramp_measures m
      where entry_id = entry and at > now() - interval '31 days'
        and num_nulls(account_hash, asset, money) = 0 and amount_in > 0 and amount_out >= 0 and mid_market > 0
      order by at desc, transfer_id limit depth),
    usable as (
      select *, row_number() over (partition by account_hash order by at desc, transfer_id) as of_account
      from recent where (select entry_domain = any (domains) from transfers where id = transfer_id))
    select (select count(*) from recent), coalesce(jsonb_agg(jsonb_build_object(
      'entryId', entry_id, 'account', left(account_hash, 16), 'at', remitroute_millis(at), 'asset', asset, 'money', money,
      'input', amount_in::text, 'output', amount_out::text, 'midMarket', mid_market::text)), '[]')
    into seen, samples
    from (select * from usable where of_account <= 10 order by at desc, transfer_id limit 200) latest;
    exit when seen < depth or jsonb_array_length(samples) = 200;
    depth := depth * 8;
  end loop;
  return samples;
end $$;

-- The service applies the 30 days itself, because a snapshot stays in memory while its samples age.
create or replace function remitroute_price_samples() returns jsonb
language sql stable set jit = off as $$
  select coalesce(jsonb_agg(sample), '[]')
  from anchors_catalog e, jsonb_array_elements(remitroute_entry_samples(e.id, e.domain)) sample
  where e.active and (select max(at) from ramp_measures where entry_id = e.id) > now() - interval '31 days'
$$;

call remitroute_restrict_access('ramp_measures');
