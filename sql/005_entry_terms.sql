-- Gives entries fee tiers, caps, limits, a quote server and their evidence, and remembers which have carried a transfer.
alter table anchors_catalog
  add column fee_tiers jsonb check (jsonb_typeof(fee_tiers) = 'array'),
  add column fee_minimum numeric check (fee_minimum >= 0),
  add column fee_maximum numeric check (fee_maximum >= 0),
  add column min_amount numeric check (min_amount >= 0),
  add column max_amount numeric check (max_amount > 0),
  add column quote_server text,
  add column source text,
  add column verified_at date,
  -- It outlives the transfer and its measures, which are pruned.
  add column has_settled boolean not null default false;

update anchors_catalog set has_settled = true
where id in (select unnest(entry_ids) from transfers where status in ('completed', 'ready_for_pickup'));

create or replace function remitroute_entry_json(entry anchors_catalog) returns jsonb
language sql stable as $$
  select jsonb_strip_nulls(jsonb_build_object(
    'id', entry.id, 'name', entry.name, 'domain', entry.domain, 'type', entry.type, 'country', entry.country,
    'currency', entry.currency, 'active', entry.active, 'asset', entry.asset, 'assetCurrency', entry.asset_currency,
    'estimatedMinutes', entry.estimated_minutes, 'feeFixed', entry.fee_fixed::text,
    'feePercent', entry.fee_percent::text, 'fxMarginPercent', entry.fx_margin_percent::text,
    'methods', entry.methods, 'escrow', entry.escrow, 'feeTiers', entry.fee_tiers,
    'feeMinimum', entry.fee_minimum::text, 'feeMaximum', entry.fee_maximum::text,
    'minAmount', entry.min_amount::text, 'maxAmount', entry.max_amount::text, 'quoteServer', entry.quote_server,
    'source', entry.source, 'verifiedAt', entry.verified_at, 'hasSettled', nullif(entry.has_settled, false)))
$$;

create or replace function remitroute_put_entries(entries jsonb) returns void
language plpgsql as $$
begin
  insert into anchor_domains (domain)
  select distinct entry->>'domain' from jsonb_array_elements(entries) entry on conflict do nothing;

  insert into anchors_catalog as old (id, name, domain, type, country, currency, active, asset, asset_currency,
    estimated_minutes, fee_fixed, fee_percent, fx_margin_percent, methods, escrow, fee_tiers, fee_minimum, fee_maximum,
    min_amount, max_amount, quote_server, source, verified_at)
  select id, name, domain, type, country, currency,
    -- A file that does not say leaves a disabled entry disabled.
    coalesce(active, (select stored.active from anchors_catalog stored where stored.id = given.id), true),
    asset, "assetCurrency", "estimatedMinutes", "feeFixed", "feePercent", "fxMarginPercent", methods, escrow,
    "feeTiers", "feeMinimum", "feeMaximum", "minAmount", "maxAmount", "quoteServer", source, "verifiedAt"
  from jsonb_to_recordset(entries) as given(id text, name text, domain text, type text, country text,
    currency text, active boolean, asset text, "assetCurrency" text, "estimatedMinutes" integer, "feeFixed" numeric,
    "feePercent" numeric, "fxMarginPercent" numeric, methods text[], escrow boolean, "feeTiers" jsonb,
    "feeMinimum" numeric, "feeMaximum" numeric, "minAmount" numeric, "maxAmount" numeric, "quoteServer" text,
    source text, "verifiedAt" date)
  on conflict (id) do update set (name, domain, type, country, currency, active, asset, asset_currency,
    estimated_minutes, fee_fixed, fee_percent, fx_margin_percent, methods, escrow, fee_tiers, fee_minimum, fee_maximum,
    min_amount, max_amount, quote_server, source, verified_at) = (excluded.name, excluded.domain,
    excluded.type, excluded.country, excluded.currency, excluded.active, excluded.asset, excluded.asset_currency,
    excluded.estimated_minutes, excluded.fee_fixed, excluded.fee_percent, excluded.fx_margin_percent, excluded.methods,
    excluded.escrow, excluded.fee_tiers, excluded.fee_minimum, excluded.fee_maximum, excluded.min_amount,
    excluded.max_amount, excluded.quote_server, excluded.source, excluded.verified_at),
    -- A settled transfer says nothing of another anchor, direction, country or currency under the same id.
    has_settled = old.has_settled and (old.domain, old.type, old.country, old.currency)
                                    = (excluded.domain, excluded.type, excluded.country, excluded.currency);

  delete from anchor_domains d where not exists (select from anchors_catalog e where e.domain = d.domain);
  update service_state set catalog_seeded = true, revision = revision + 1 where only_row;
end $$;

-- No file holds `hasSettled`, so it does not make an entry differ from its row.
create or replace function remitroute_import_catalog(args jsonb) returns jsonb
language plpgsql as $$
declare
  changed jsonb;
  counts jsonb;
  detail jsonb;
begin
  perform pg_advisory_xact_lock(hashtext('remitroute catalog'));
  with given as (
    select jsonb_build_object('active', coalesce(stored.active, true)) || entry as after,
           case when stored.id is not null then remitroute_entry_json(stored) - 'hasSettled' end as before
    from jsonb_array_elements(args->'entries') entry left join anchors_catalog stored on stored.id = entry->>'id')
  select coalesce(jsonb_agg(after) filter (where before is distinct from after), '[]'),
    jsonb_build_object('added', count(*) filter (where before is null), 'updated', count(*) filter (where before <> after),
                       'unchanged', count(*) filter (where before = after)),
    jsonb_build_object('addedIds', coalesce(jsonb_agg(after->'id') filter (where before is null), '[]'),
      'updates', coalesce(jsonb_agg(jsonb_build_object('before', before, 'after', after)) filter (where before <> after), '[]'))
  into changed, counts, detail from given;

  if not (args->>'dryRun')::boolean then
    perform remitroute_audit(jsonb_build_object('actor', args->'actor', 'action', 'import', 'detail', counts || detail));
    if changed <> '[]' then
      perform remitroute_put_entries(changed);
    end if;
  end if;
  return counts;
end $$;

-- A ramp is measured when its transfer settles.
create function remitroute_confirm_coverage() returns trigger
language plpgsql set search_path from current as $$
begin
  perform pg_advisory_xact_lock(hashtext('remitroute catalog'));
  update anchors_catalog set has_settled = true where id = new.entry_id and not has_settled;
  if found then
    perform remitroute_touch();
  end if;
  return null;
end $$;
create trigger confirm_coverage after insert on ramp_measures for each row execute function remitroute_confirm_coverage();

call remitroute_restrict_access('anchors_catalog');
