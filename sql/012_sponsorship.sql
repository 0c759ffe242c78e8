-- What the sponsor has promised or spent, one row for each transaction. No row names a user's account.
create table sponsor_grants (
  id text primary key,
  sponsor text not null,
  -- Null for the service's own transactions.
  transfer_id text,
  -- In stroops. Both are upper bounds until the grant is settled.
  reserves bigint not null check (reserves >= 0),
  fee bigint not null check (fee >= 0),
  -- Whose sequence number it has the use of, until it is settled: 0 is the sponsor's, and any other a channel's.
  lane integer,
  valid_until timestamptz not null,
  -- Set before the sponsor signs. Without it, the transaction can cost the sponsor nothing.
  hash text,
  settled_at timestamptz
);
create unique index sponsor_grants_lane on sponsor_grants (sponsor, lane) where settled_at is null;

-- A row stands while the sponsor is low and the operators have been told.
create table sponsor_alerts (sponsor text primary key);

-- `unseen` is what a balance read at `readAt` may not show yet.
create function remitroute_sponsor_usage(args jsonb) returns jsonb
language sql stable as $$
  select jsonb_build_object(
    'used', coalesce(sum(reserves + fee), 0)::text,
    'onChannels', coalesce(sum(reserves) filter (where transfer_id is null), 0)::text,
    'unseen', coalesce(sum(reserves + fee) filter (
      where settled_at is null or settled_at > remitroute_moment(args->'readAt')), 0)::text)
  from sponsor_grants, remitroute_moment(args->'now') moment
  where sponsor = args->>'sponsor' and case
    when settled_at is not null then settled_at > moment - interval '24 hours'
    when hash is not null then true
    else valid_until > moment and (transfer_id = args->>'transferId') is not true end
$$;

-- A transfer has one offer at a time, so its new grant replaces one that was never signed.
create function remitroute_reserve_grant(args jsonb) returns jsonb
language plpgsql as $$
declare
  moment constant timestamptz := remitroute_moment(args->'now');
  cost constant bigint := (args->>'reserves')::bigint + (args->>'fee')::bigint;
  usage jsonb;
  free_lane integer;
begin
  perform pg_advisory_xact_lock(hashtext('remitroute sponsor'));
  delete from sponsor_grants
  where (hash is null and (valid_until <= moment or transfer_id = args->>'transferId'))
    or settled_at <= moment - interval '24 hours';
  usage := remitroute_sponsor_usage(args);
  if (usage->>'used')::numeric + cost > (args->>'cap')::numeric
    or (usage->>'unseen')::numeric + cost > (args->>'spare')::numeric then
    return '"refused"';
  end if;
  -- Whoever holds a link needs no key, so its account gets only what one claim and one payment can need: 4 XLM a day.
  if (select cost + coalesce(sum(g.reserves + g.fee), 0) from transfers own
      join transfers sibling on sibling.account = own.account and not sibling.state @> '{"byKnownWallet": true}'
      join sponsor_grants g on g.transfer_id = sibling.id
      where own.id = args->>'transferId' and not own.state @> '{"byKnownWallet": true}' having count(*) > 0) > 40000000 then
    return '"refused"';
  end if;
  if args ? 'lanes' then
    select min(candidate) into free_lane
    from generate_series((args->'lanes'->>0)::integer, (args->'lanes'->>1)::integer) candidate
    where not exists (select from sponsor_grants
                      where sponsor = args->>'sponsor' and lane = candidate and settled_at is null);
    if free_lane is null then
      return '"busy"';
    end if;
  end if;
  insert into sponsor_grants (id, sponsor, transfer_id, reserves, fee, lane, valid_until)
  values (args->>'id', args->>'sponsor', args->>'transferId', (args->>'reserves')::bigint, (args->>'fee')::bigint,
          free_lane, remitroute_moment(args->'until'));
  return jsonb_build_object('id', args->>'id', 'lane', free_lane);
end $$;

create function remitroute_release_grant(args jsonb) returns jsonb
language sql as $$
  delete from sponsor_grants where id = args->>'id' and hash is null;
  select 'null'::jsonb
$$;

-- A grant covers one transaction. The answer is null unless the sponsor may sign this one.
create function remitroute_bind_grant(args jsonb) returns jsonb
language sql as $$
  with bound as (
    update sponsor_grants set hash = args->>'hash'
    where id = args->>'id' and sponsor = args->>'sponsor' and coalesce(hash, args->>'hash') = args->>'hash'
      and settled_at is null and valid_until > remitroute_moment(args->'now')
    returning fee, lane)
  select coalesce((select jsonb_build_object('fee', fee, 'lane', lane) from bound), 'null')
$$;

create function remitroute_settle_grant(args jsonb) returns jsonb
language sql as $$
  update sponsor_grants set settled_at = remitroute_moment(args->'now'), fee = least(fee, (args->>'fee')::bigint),
    reserves = case when (args->>'isApplied')::boolean then reserves else 0 end
  where id = args->>'id' and settled_at is null;
  select 'null'::jsonb
$$;

create function remitroute_unsettled_grants(args jsonb) returns jsonb
language sql stable as $$
  select coalesce(jsonb_agg(jsonb_build_object('id', id, 'hash', hash, 'until', remitroute_millis(valid_until))), '[]')
  from (select * from sponsor_grants where sponsor = args->>'sponsor' and hash is not null and settled_at is null
        order by valid_until limit (args->>'limit')::integer) oldest
$$;

-- The answer is true for the one caller who finds the sponsor newly low.
create function remitroute_note_sponsor_level(args jsonb) returns jsonb
language plpgsql as $$
begin
  if not (args->>'isLow')::boolean then
    delete from sponsor_alerts where sponsor = args->>'sponsor';
    return 'false';
  end if;
  insert into sponsor_alerts values (args->>'sponsor') on conflict do nothing;
  return to_jsonb(found);
end $$;

call remitroute_restrict_access('sponsor_grants', 'sponsor_alerts');
