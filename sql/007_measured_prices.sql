-- Keeps what each settled ramp took and paid, so that comparisons can use measured prices.
alter table ramp_measures
  -- SHA-256 of the sender's account. Accounts can then be counted after a transfer's own data is erased.
  add column account_hash text,
  add column asset text,
  add column money text,
  add column amount_in numeric,
  add column amount_out numeric,
  -- Output units for one input unit when the transfer was created.
  add column mid_market numeric;

-- The ramp is found by its entry's id, since the key that holds it differs between versions of the stored state.
create function remitroute_complete_measure() returns trigger
language plpgsql set search_path from current as $$
begin
  if new.amount_in is null then
    select encode(sha256(convert_to(t.account, 'UTF8')), 'hex'), ramp->>'asset', ramp->>'money',
           ramp#>>'{settled,input}', ramp#>>'{settled,output}', ramp#>>'{promised,midMarket}'
    into new.account_hash, new.asset, new.money, new.amount_in, new.amount_out, new.mid_market
    from transfers t, jsonb_each(t.state) as part(key, ramp)
    where t.id = new.transfer_id and ramp#>>'{anchor,id}' = new.entry_id and ramp ? 'settled';
  end if;
  return new;
end $$;

create trigger complete_measure before insert or update on ramp_measures
for each row execute function remitroute_complete_measure();

-- The trigger fills the new columns of the measures that are already stored.
update ramp_measures set amount_in = null where amount_in is null;
select remitroute_touch();

-- Instances read the catalog again only where the change can give or take a measured price, which needs five transfers.
create function remitroute_announce_measure() returns trigger
language plpgsql set search_path from current as $$
begin
  perform pg_advisory_xact_lock(hashtext('remitroute catalog'));
  if exists (select from ramp_measures where entry_id = coalesce(new.entry_id, old.entry_id) offset 3) then
    perform remitroute_touch();
  end if;
  return null;
end $$;

create trigger announce_measure after insert or delete on ramp_measures
for each row execute function remitroute_announce_measure();

-- Each entry's latest 200 samples, with at most 10 of one account so that it cannot crowd out the others.
-- The service applies the 30 days itself, because a snapshot stays in memory while its samples age.
create function remitroute_price_samples() returns jsonb
language sql stable as $$
  with usable as (
    select m.*, row_number() over (partition by m.entry_id, m.account_hash order by m.at desc, m.transfer_id) as of_account
    from ramp_measures m join transfers t on t.id = m.transfer_id join anchors_catalog e on e.id = m.entry_id
    where m.at > now() - interval '31 days' and e.active and e.domain = any (t.domains)
      and num_nulls(m.account_hash, m.asset, m.money) = 0 and m.amount_in > 0 and m.amount_out >= 0 and m.mid_market > 0),
  latest as (
    select *, row_number() over (partition by entry_id order by at desc, transfer_id) as of_entry
    from usable where of_account <= 10)
  select coalesce(jsonb_agg(jsonb_build_object(
    'entryId', entry_id, 'account', left(account_hash, 16), 'at', remitroute_millis(at), 'asset', asset, 'money', money,
    'input', amount_in::text, 'output', amount_out::text, 'midMarket', mid_market::text)), '[]')
  from latest where of_entry <= 200
$$;

alter function remitroute_snapshot(jsonb) rename to remitroute_catalog_snapshot;

create function remitroute_snapshot(args jsonb) returns jsonb
language plpgsql as $$
declare
  answer constant jsonb := remitroute_catalog_snapshot(args);
begin
  if jsonb_typeof(answer->'catalog') = 'object' then
    return jsonb_set(answer, '{catalog,priceSamples}', remitroute_price_samples());
  end if;
  return answer;
end $$;

call remitroute_restrict_access('ramp_measures');
