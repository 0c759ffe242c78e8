-- The figures of the probes of one domain after `since`.
create function remitroute_probe_window(of_domain text, since timestamptz) returns jsonb
language sql stable as $$
  select jsonb_build_object('probes', count(*), 'uptimePercent', round(100 * avg(ok::integer), 2),
    'spanMinutes', coalesce(floor(extract(epoch from max(at) - min(at)) / 60), 0),
    'p50Ms', percentile_disc(0.5) within group (order by latency_ms) filter (where ok),
    'p95Ms', percentile_disc(0.95) within group (order by latency_ms) filter (where ok))
  from anchor_probes where domain = of_domain and at > since
$$;

-- The probes of one domain by UTC `unit`, each under the field `label`, which `pattern` writes.
create function remitroute_probe_series(of_domain text, since timestamptz, unit text, label text, pattern text) returns jsonb
language sql stable as $$
  select coalesce(jsonb_agg(figures || jsonb_build_object(label, to_char(start, pattern)) order by start), '[]') from (
    select date_trunc(unit, at at time zone 'UTC') as start,
      jsonb_build_object('probes', count(*), 'good', count(*) filter (where ok),
        'p50Ms', percentile_disc(0.5) within group (order by latency_ms) filter (where ok),
        'p95Ms', percentile_disc(0.95) within group (order by latency_ms) filter (where ok)) as figures
    from anchor_probes where domain = of_domain and at > since group by 1) series
$$;

-- For the one `domain`, the listed `domains`, or all. Only the one domain has `hours`.
create or replace function remitroute_history(args jsonb) returns jsonb
language sql stable as $$
  select jsonb_build_object('paused', (select transfers_paused from service_state), 'domains', coalesce(jsonb_agg(
    jsonb_build_object(
      'domain', d.domain,
      'windows', (
        select jsonb_object_agg(days || 'd', remitroute_probe_window(d.domain, moment - days * interval '24 hours'))
        from unnest(array[1, 7, 30]) days),
      'days', remitroute_probe_series(d.domain, moment - interval '720 hours', 'day', 'date', 'YYYY-MM-DD'),
      'changes', (
        select coalesce(jsonb_agg(jsonb_build_object('at', remitroute_millis(at), 'kind', kind, 'message', message)
                                  order by id desc), '[]')
        from (select * from anchor_changes c where c.domain = d.domain order by id desc limit 50) latest))
    || case when args->>'domain' is null then '{}' else jsonb_build_object('hours',
      remitroute_probe_series(d.domain, moment - interval '168 hours', 'hour', 'at', 'YYYY-MM-DD"T"HH24":00:00.000Z"')) end
    ), '[]'))
  from anchor_domains d, remitroute_moment(args->'now') moment
  where (args->>'domain' is null or d.domain = args->>'domain') and (args->'domains' is null or args->'domains' ? d.domain)
$$;

-- When each corridor was last taken up for pricing, and a hash of the entries that it had then.
create table corridor_claims (
  corridor text primary key,
  claimed_at timestamptz not null,
  entries_hash text not null
);

-- A series names its anchors itself, so that it outlives their entries.
create table price_series (
  id bigint generated always as identity primary key,
  origin text not null,
  destination text not null,
  route_id text collate "C" not null,
  origin_anchor jsonb not null,
  destination_anchor jsonb not null,
  unique (origin, destination, route_id)
);

create table price_points (
  series_id bigint not null references price_series on delete cascade,
  at timestamptz not null,
  total_cost_percent numeric not null,
  send_amount numeric not null,
  received_amount numeric not null,
  confidence text not null,
  primary key (series_id, at)
);

create function remitroute_claim_corridor(args jsonb) returns jsonb
language sql as $$
  with claimed as (
    insert into corridor_claims as c values (args->>'corridor', remitroute_moment(args->'now'), args->>'entriesHash')
    on conflict (corridor) do update set claimed_at = excluded.claimed_at, entries_hash = excluded.entries_hash
    where c.claimed_at <= remitroute_moment(args->'dueBefore') or c.entries_hash <> excluded.entries_hash
    returning 1)
  select to_jsonb(exists (select from claimed))
$$;

create function remitroute_corridor_claims(args jsonb) returns jsonb
language sql stable as $$
  select coalesce(jsonb_object_agg(corridor, remitroute_millis(claimed_at)), '{}') from corridor_claims
$$;

-- A route gets a point when its cost or confidence has changed, or after an hour, and at most 12 in an hour.
create function remitroute_save_prices(args jsonb) returns jsonb
language plpgsql as $$
declare
  moment constant timestamptz := remitroute_moment(args->'now');
  route jsonb;
  series bigint;
begin
  perform pg_advisory_xact_lock(hashtext('remitroute prices'));
  for route in select jsonb_array_elements(args->'routes') loop
    insert into price_series (origin, destination, route_id, origin_anchor, destination_anchor)
    values (args->>'origin', args->>'destination', route->>'routeId', route->'originAnchor', route->'destinationAnchor')
    on conflict (origin, destination, route_id) do update
      set origin_anchor = excluded.origin_anchor, destination_anchor = excluded.destination_anchor
    returning id into series;

    with recent as (select * from price_points where series_id = series and at > moment - interval '1 hour')
    insert into price_points
    select series, moment, (route->>'totalCostPercentage')::numeric, (route->>'sendAmount')::numeric,
      (route->>'receivedAmount')::numeric, route->>'confidence'
    where (select count(*) from recent) < 12 and not exists (
      select from (select * from recent order by at desc limit 1) latest
      where total_cost_percent = (route->>'totalCostPercentage')::numeric and confidence = route->>'confidence')
    on conflict do nothing;
  end loop;
  return 'null';
end $$;

-- Keeps every point for a day, each hour's last for a week, and each UTC day's last for 90 days.
create function remitroute_prune_prices(args jsonb) returns jsonb
language plpgsql as $$
declare
  moment constant timestamptz := remitroute_moment(args->'now');
begin
  perform pg_advisory_xact_lock(hashtext('remitroute prices'));
  delete from price_points where at < moment - interval '2160 hours';
  delete from price_points p using (
    select series_id, at, row_number() over (
      partition by series_id, at < moment - interval '168 hours',
        date_trunc(case when at < moment - interval '168 hours' then 'day' else 'hour' end, at at time zone 'UTC')
      order by at desc) as from_last
    from price_points where at < moment - interval '24 hours') old
  where old.from_last > 1 and p.series_id = old.series_id and p.at = old.at;
  delete from price_series s where not exists (select from price_points where series_id = s.id);
  delete from corridor_claims where claimed_at < moment - interval '2160 hours';
  return 'null';
end $$;

-- The series of one corridor that have a point since `since`, by route id, from the one after `after`.
create function remitroute_read_prices(args jsonb) returns jsonb
language sql stable as $$
  select coalesce(jsonb_agg(jsonb_build_object('routeId', route_id, 'originAnchor', origin_anchor,
    'destinationAnchor', destination_anchor, 'points', points) order by route_id), '[]')
  from (
    select s.*, points from price_series s, lateral (
      select jsonb_agg(jsonb_build_object('at', remitroute_millis(at), 'totalCostPercentage', total_cost_percent,
        'sendAmount', send_amount, 'receivedAmount', received_amount, 'confidence', confidence) order by at) as points
      from price_points where series_id = s.id and at >= remitroute_moment(args->'since')) kept
    where origin = args->>'origin' and destination = args->>'destination' and route_id > coalesce(args->>'after', '')
      and points is not null
    order by route_id limit (args->>'limit')::integer) page
$$;

create function remitroute_priced_corridors(args jsonb) returns jsonb
language sql stable as $$
  select coalesce(jsonb_agg(corridor order by origin, destination), '[]') from (
    select origin, destination, jsonb_build_object('origin', origin, 'destination', destination, 'routes', count(distinct id),
      'firstAt', remitroute_millis(min(at)), 'lastAt', remitroute_millis(max(at))) as corridor
    from price_series join price_points on series_id = id
    where at >= remitroute_moment(args->'since') group by origin, destination) corridors
$$;

call remitroute_restrict_access('corridor_claims', 'price_series', 'price_points');
