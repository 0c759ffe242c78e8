-- What several instances must share: the count of transfers that a client has started, and when the cron last ran.

create table transfer_start_windows (
  -- A keyed hash of the client's address, which is never stored itself.
  client_hash text primary key,
  ends_at timestamptz not null,
  used bigint not null
);
create index on transfer_start_windows (ends_at);

create table last_cron_run (
  only_row boolean primary key default true check (only_row),
  finished_at timestamptz not null
);

-- Skipping locked rows keeps two callers from waiting on each other.
create function remitroute_prune_start_windows(args jsonb) returns void
language sql as $$
  delete from transfer_start_windows where client_hash in (
    select client_hash from transfer_start_windows where ends_at <= remitroute_moment(args->'now') for update skip locked)
$$;

-- Counts one start in the client's window of a minute. The upsert locks the row, so no two callers get the same count.
create function remitroute_count_transfer_start(args jsonb) returns jsonb
language plpgsql as $$
declare
  moment constant timestamptz := remitroute_moment(args->'now');
  counted transfer_start_windows;
begin
  insert into transfer_start_windows as w values (args->>'clientHash', moment + interval '1 minute', 1)
  on conflict (client_hash) do update set
    used = case when w.ends_at <= moment then 1 else w.used + 1 end,
    ends_at = case when w.ends_at <= moment then excluded.ends_at else w.ends_at end
  returning * into counted;
  perform remitroute_prune_start_windows(args);
  return jsonb_build_object('used', counted.used, 'endsAt', remitroute_millis(counted.ends_at));
end $$;

create function remitroute_finish_cron_run(args jsonb) returns jsonb
language sql as $$
  select remitroute_prune_start_windows(args);
  insert into last_cron_run (finished_at) values (remitroute_moment(args->'now'))
  on conflict (only_row) do update set finished_at = excluded.finished_at;
  select 'null'::jsonb
$$;

create function remitroute_deployment_state(args jsonb) returns jsonb
language sql stable as $$
  select jsonb_build_object(
    'migrations', (select jsonb_agg(name) from remitroute_migrations),
    'lastCronAt', (select remitroute_millis(finished_at) from last_cron_run))
$$;

call remitroute_restrict_access('transfer_start_windows', 'last_cron_run');
