-- Tells a wallet's server of each change in its transfers. An event is stored by the statement that saves the change.
alter table transfers
  add column announced jsonb,
  add column announced_sequence integer not null default 0;

-- An event is deleted once the wallet has taken it. It names no user, so erasure leaves it to be sent.
create table wallet_events (
  id text primary key default 'msg_' || replace(gen_random_uuid()::text, '-', ''),
  transfer_id text not null references transfers (id) on delete cascade,
  sequence integer not null,
  progress jsonb not null,
  created_at timestamptz not null,
  expires_at timestamptz not null,
  -- While `is_claimed`, this is when the claim lapses.
  due_at timestamptz not null,
  is_claimed boolean not null default false,
  attempts integer not null default 0,
  problem text,
  failed_at timestamptz,
  unique (transfer_id, sequence)
);
create index on wallet_events (due_at);

create function remitroute_announce_transfer(args jsonb) returns void
language sql as $$
  with changed as (
    update transfers set announced = args#>'{announcement,progress}', announced_sequence = announced_sequence + 1
    where args ? 'announcement' and id = args->>'id' and announced is distinct from args#>'{announcement,progress}'
    returning id, announced, announced_sequence)
  insert into wallet_events (transfer_id, sequence, progress, created_at, due_at, expires_at)
  select id, announced_sequence, announced, at, at, at + interval '72 hours'
  from changed, remitroute_moment(args#>'{announcement,at}') at
$$;

alter function remitroute_insert_transfer(jsonb) rename to remitroute_insert_transfer_row;
alter function remitroute_save_transfer(jsonb) rename to remitroute_save_transfer_row;

-- Where nothing was inserted no row has the new id, so nothing is announced.
create function remitroute_insert_transfer(args jsonb) returns jsonb
language plpgsql as $$
begin
  perform remitroute_insert_transfer_row(args);
  perform remitroute_announce_transfer(args);
  return 'null';
end $$;

create function remitroute_save_transfer(args jsonb) returns jsonb
language plpgsql as $$
begin
  if remitroute_save_transfer_row(args) = 'false' then
    return 'false';
  end if;
  perform remitroute_announce_transfer(args);
  return 'true';
end $$;

-- Claims the event that has been due longest, of one transfer or of any. It waits for an earlier event of its transfer
-- that is due or being sent, but not for one that is backing off, which the wallet may never take.
create function remitroute_claim_wallet_event(args jsonb) returns jsonb
language plpgsql as $$
declare
  moment constant timestamptz := remitroute_moment(args->'now');
  only_transfer constant text := args->>'transferId';
  claimed wallet_events;
begin
  update wallet_events set is_claimed = true, due_at = remitroute_moment(args->'until'), attempts = attempts + 1
  where id = (
    select id from wallet_events event
    where due_at <= moment and expires_at > moment and (only_transfer is null or transfer_id = only_transfer)
      and not exists (select from wallet_events earlier
                      where earlier.transfer_id = event.transfer_id and earlier.sequence < event.sequence
                        and earlier.expires_at > moment and (earlier.is_claimed or earlier.due_at <= moment))
    order by due_at limit 1 for update skip locked)
  returning * into claimed;
  if not found then
    return 'null';
  end if;
  return jsonb_build_object('id', claimed.id, 'transferId', claimed.transfer_id, 'sequence', claimed.sequence,
                            'progress', claimed.progress, 'attempts', claimed.attempts);
end $$;

create function remitroute_finish_wallet_event(args jsonb) returns jsonb
language sql as $$
  delete from wallet_events where id = args->>'id';
  select 'null'::jsonb
$$;

-- A sender whose claim has lapsed must not release that of the next one.
create function remitroute_postpone_wallet_event(args jsonb) returns jsonb
language sql as $$
  update wallet_events set is_claimed = false, due_at = remitroute_moment(args->'until'),
    problem = args->>'problem', failed_at = remitroute_moment(args->'now')
  where id = args->>'id' and attempts = (args->>'attempts')::integer;
  select 'null'::jsonb
$$;

-- An event that was given up stays for a week, so that operators can see that it was.
create function remitroute_prune_wallet_events(args jsonb) returns jsonb
language sql as $$
  delete from wallet_events where expires_at <= remitroute_moment(args->'now') - interval '7 days';
  select 'null'::jsonb
$$;

create function remitroute_wallet_event_backlog(args jsonb) returns jsonb
language sql stable as $$
  select jsonb_build_object(
    'waiting', count(*) filter (where expires_at > moment),
    'oldestWaitingAt', remitroute_millis(min(created_at) filter (where expires_at > moment)),
    'abandoned', count(*) filter (where expires_at <= moment),
    'lastProblem', (select problem from wallet_events where problem is not null order by failed_at desc limit 1))
  from wallet_events, remitroute_moment(args->'now') moment
$$;

call remitroute_restrict_access('wallet_events');
