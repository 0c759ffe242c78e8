-- Marks the off-ramps with which the operator has a SEP-31 agreement.
alter table anchors_catalog add column partner boolean check (not partner or type = 'off-ramp');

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
    'source', entry.source, 'verifiedAt', entry.verified_at, 'partner', entry.partner,
    'hasSettled', nullif(entry.has_settled, false)))
$$;

create or replace function remitroute_put_entries(entries jsonb) returns void
language plpgsql as $$
begin
  insert into anchor_domains (domain)
  select distinct entry->>'domain' from jsonb_array_elements(entries) entry on conflict do nothing;

  insert into anchors_catalog as old (id, name, domain, type, country, currency, active, asset, asset_currency,
    estimated_minutes, fee_fixed, fee_percent, fx_margin_percent, methods, escrow, fee_tiers, fee_minimum, fee_maximum,
    min_amount, max_amount, quote_server, source, verified_at, partner)
  select id, name, domain, type, country, currency,
    -- A file that does not say leaves a disabled entry disabled.
    coalesce(active, (select stored.active from anchors_catalog stored where stored.id = given.id), true),
    asset, "assetCurrency", "estimatedMinutes", "feeFixed", "feePercent", "fxMarginPercent", methods, escrow,
    "feeTiers", "feeMinimum", "feeMaximum", "minAmount", "maxAmount", "quoteServer", source, "verifiedAt", partner
  from jsonb_to_recordset(entries) as given(id text, name text, domain text, type text, country text,
    currency text, active boolean, asset text, "assetCurrency" text, "estimatedMinutes" integer, "feeFixed" numeric,
    "feePercent" numeric, "fxMarginPercent" numeric, methods text[], escrow boolean, "feeTiers" jsonb,
    "feeMinimum" numeric, "feeMaximum" numeric, "minAmount" numeric, "maxAmount" numeric, "quoteServer" text,
    source text, "verifiedAt" date, partner boolean)
  on conflict (id) do update set (name, domain, type, country, currency, active, asset, asset_currency,
    estimated_minutes, fee_fixed, fee_percent, fx_margin_percent, methods, escrow, fee_tiers, fee_minimum, fee_maximum,
    min_amount, max_amount, quote_server, source, verified_at, partner) = (excluded.name, excluded.domain,
    excluded.type, excluded.country, excluded.currency, excluded.active, excluded.asset, excluded.asset_currency,
    excluded.estimated_minutes, excluded.fee_fixed, excluded.fee_percent, excluded.fx_margin_percent, excluded.methods,
    excluded.escrow, excluded.fee_tiers, excluded.fee_minimum, excluded.fee_maximum, excluded.min_amount,
    excluded.max_amount, excluded.quote_server, excluded.source, excluded.verified_at, excluded.partner),
    -- A settled transfer says nothing of another anchor, direction, country or currency under the same id.
    has_settled = old.has_settled and (old.domain, old.type, old.country, old.currency)
                                    = (excluded.domain, excluded.type, excluded.country, excluded.currency);

  delete from anchor_domains d where not exists (select from anchors_catalog e where e.domain = d.domain);
  update service_state set catalog_seeded = true, revision = revision + 1 where only_row;
end $$;

call remitroute_restrict_access('anchors_catalog');
