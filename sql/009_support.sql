-- Lets support staff find a transfer, close it, and erase who it was from.
alter table transfers
  add column ledger_hashes text[] not null default '{}',
  add column erased_at timestamptz,
  -- What erased transfers on the same account had paid and received while this one ran, so that it counts none of it.
  add column inherited jsonb not null default '[]';

-- Every ledger hash that a state holds, in any format. A field named `hash` is found at any depth.
create function remitroute_ledger_hashes(state jsonb) returns setof text
language sql immutable as $$
  select lower(found[1]) from regexp_matches(concat(
    jsonb_path_query_array(state, 'strict $.**.hash', silent => true), state->'depositHash',
    jsonb_path_query_array(state, '$.events[*].message')), '\m[0-9a-fA-F]{64}\M', 'g') found
$$;

-- The hashes add up, because a state forgets an offer once its fate is known.
-- A trigger names its own search path, since a restore from pg_dump runs it with an empty one.
create function remitroute_collect_hashes() returns trigger
language plpgsql set search_path from current as $$
begin
  new.ledger_hashes := new.ledger_hashes || array(
    select distinct hash from remitroute_ledger_hashes(new.state) hash where hash <> all (new.ledger_hashes));
  return new;
end $$;

create trigger collect_hashes before insert or update of state on transfers
for each row execute function remitroute_collect_hashes();
update transfers set ledger_hashes = array(select distinct remitroute_ledger_hashes(state));

create index on transfers using gin (ledger_hashes);
create index on transfers ((state->>'authAccount'));
create index on transfers (progressed_at) where erased_at is null and status not in ('pending', 'ready_for_pickup');
create index on audit_log (target) where action = 'transfer_closed';
create index on ramp_measures (at) where account_hash like '% erased';

-- What a search term is compared with. Each line has an index.
create function remitroute_transfers_matching(term text) returns setof bigint
language sql stable as $$
  select number from transfers
  where id = term
     or account = upper(term)
     or state->>'authAccount' = upper(term)
     or ledger_hashes && array[lower(term)]
     or anchor_transaction_ids && array[term]
$$;

create function remitroute_search_transfers(args jsonb) returns jsonb
language plpgsql stable as $$
declare
  below constant bigint := coalesce((args->>'cursor')::bigint, 9223372036854775807);
  most constant integer := args->>'limit';
  due_by constant timestamptz := remitroute_moment(args->'attentionBy');
  numbers bigint[];
begin
  if args->>'query' is not null then
    numbers := array(select number from transfers
                     where number = any (array(select remitroute_transfers_matching(args->>'query')))
                       and number < below and (due_by is null or attention_from <= due_by)
                     order by number desc limit most);
  elsif due_by is not null then
    numbers := array(with due as materialized (select number from transfers where attention_from <= due_by)
                     select number from due where number < below order by number desc limit most);
  else
    numbers := array(select number from transfers where number < below order by number desc limit most);
  end if;
  return (select coalesce(jsonb_agg(jsonb_build_object(
    'number', number, 'state', state, 'ledgerHashes', ledger_hashes, 'anchorTransactionIds', anchor_transaction_ids,
    'erasedAt', remitroute_millis(erased_at)) order by number desc), '[]')
    from transfers where number = any (numbers));
end $$;

-- A closing is audited by the save that makes it, so neither can happen without the other.
create or replace function remitroute_audit_transfer(transfer transfers, action text) returns void
language sql as $$
  insert into audit_log (actor, action, target, detail)
  select coalesce(closure->>'actor', 'wallet'), case when closure is null then action else 'transfer_closed' end,
    'transfer ' || transfer.number,
    jsonb_build_object('number', transfer.number, 'transferId', transfer.id, 'entries', transfer.entry_ids,
                       'sent', transfer.state->'sent', 'fundsLocation', transfer.funds_location)
    || case when closure is null then '{}' else jsonb_build_object('status', transfer.status, 'reason', closure->'reason') end
  from (select transfer.state#>'{current,closure}' as closure) given
$$;

create function remitroute_transfers_of(args jsonb) returns setof transfers
language sql stable as $$
  select * from transfers
  where (account = args->>'account' or state->>'authAccount' = args->>'account')
    and (args->>'memo' is null or state->>'memo' = args->>'memo')
$$;

create function remitroute_count_transfers_of(args jsonb) returns jsonb
language sql stable as $$
  select jsonb_build_object('unfinished', count(*) filter (where status in ('pending', 'ready_for_pickup')),
                            'remaining', count(*) filter (where status not in ('pending', 'ready_for_pickup')))
  from remitroute_transfers_of(args)
$$;

-- Finished transfers that are still whole: those of `account`, or those that ended by `endedBy`.
create function remitroute_erasable_transfers(args jsonb) returns jsonb
language sql stable as $$
  select coalesce(jsonb_agg(jsonb_build_object('version', version, 'state', state)), '[]') from (
    (select version, state from remitroute_transfers_of(args)
     where status not in ('pending', 'ready_for_pickup') limit (args->>'limit')::integer)
    union all
    (select version, state from transfers
     where erased_at is null and status not in ('pending', 'ready_for_pickup')
       and progressed_at <= remitroute_moment(args->'endedBy')
     order by progressed_at limit (args->>'limit')::integer)) due
$$;

-- Puts each given state in place of the stored one, and clears all else that leads to the account.
-- `key_hash` stays, so that a repeated request cannot start the transfer again. It tells nothing without its secret.
create function remitroute_erase_transfers(args jsonb) returns jsonb
language plpgsql as $$
declare
  given jsonb;
  old transfers;
  numbers bigint[] := '{}';
  relabelled boolean := false;
begin
  perform pg_advisory_xact_lock(hashtext('remitroute erasure'));
  for given in select jsonb_array_elements(args->'transfers') loop
    select * into old from transfers
    where id = given#>>'{state,id}' and version = (given->>'version')::integer
      and status not in ('pending', 'ready_for_pickup') for update;
    continue when not found;

    update transfers set inherited = inherited || jsonb_build_object('footprint', old.footprint, 'at', old.progressed_at,
      'shares', (select jsonb_object_agg(entry, amount) from ledger_shares where transfer_id = old.id))
    where account = old.account and status = 'pending'
      and remitroute_moment(state->'createdAt') < old.progressed_at + interval '10 minutes';

    update transfers set
      version = version + 1, erased_at = remitroute_moment(args->'now'), state = given->'state', secrets = '',
      request_hash = '', account = null, footprint = '{}', inherited = '[]', ledger_hashes = '{}',
      anchor_transaction_ids = '{}', attention = null, attention_from = null, stuck_from = null
    where id = old.id;
    delete from ledger_shares where transfer_id = old.id;
    delete from anchor_callback_events where transfer_id = old.id;
    update audit_log set detail = detail - 'reason' where action = 'transfer_closed' and target = 'transfer ' || old.number;
    update ramp_measures set account_hash = case when at > remitroute_moment(args->'now') - interval '31 days'
                                                 then (given->>'pseudonym') || ' erased' end
    where transfer_id = old.id;
    relabelled := relabelled or found;
    numbers := numbers || old.number;
  end loop;

  if relabelled then
    perform pg_advisory_xact_lock(hashtext('remitroute catalog'));
    perform remitroute_touch();
  end if;
  if cardinality(numbers) > 0 or args->'auditsNone' = 'true' then
    perform remitroute_audit(jsonb_build_object('actor', args->'actor', 'action', 'erase', 'target', 'transfers',
      'detail', jsonb_build_object('erased', cardinality(numbers), 'numbers', numbers)));
  end if;
  return to_jsonb(cardinality(numbers));
end $$;

-- A pseudonym is kept only while its sample can count towards a measured price.
create function remitroute_drop_pseudonyms(args jsonb) returns jsonb
language sql as $$
  update ramp_measures set account_hash = null
  where account_hash like '% erased' and at <= remitroute_moment(args->'now') - interval '31 days';
  select 'null'::jsonb
$$;

create or replace function remitroute_transfer_footprints(args jsonb) returns jsonb
language sql stable as $$
  select coalesce(jsonb_agg(footprint), '[]') from (
    select footprint from transfers
    where account = args->>'account' and id <> args->>'id'
      and (status = 'pending' or progressed_at >= remitroute_moment(args->'since'))
    union all
    select erased->'footprint' from transfers, jsonb_array_elements(inherited) erased
    where id = args->>'id' and (erased->>'at')::timestamptz >= remitroute_moment(args->'since')) others
$$;

create or replace function remitroute_take_ledger_share(args jsonb) returns jsonb
language plpgsql as $$
declare
  share numeric;
begin
  perform pg_advisory_xact_lock(hashtext('remitroute share'), hashtext(args->>'entry'));
  select amount into share from ledger_shares where entry = args->>'entry' and transfer_id = args->>'transferId';
  if not found then
    select greatest(0, least((args->>'wanted')::numeric, (args->>'total')::numeric - coalesce(sum(amount), 0))) into share
    from (select amount from ledger_shares where entry = args->>'entry'
          union all
          select (erased->'shares'->>(args->>'entry'))::numeric from transfers, jsonb_array_elements(inherited) erased
          where id = args->>'transferId') taken;
    insert into ledger_shares select args->>'entry', args->>'transferId', share where share > 0;
  end if;
  return to_jsonb(share::text);
end $$;

call remitroute_restrict_access('transfers');
