-- Lets an import merge its rows into stored entries, without losing a change that was made while it did so.
create index on anchors_catalog (domain, type, country, currency);

-- The entries that an import could touch: those with one of `ids`, and those in one of `places`.
create function remitroute_import_candidates(args jsonb) returns jsonb
language sql stable as $$
  select jsonb_build_object('entries', entries, 'digest', encode(sha256(convert_to(entries::text, 'UTF8')), 'hex'))
  from (
    select coalesce(jsonb_agg(remitroute_entry_json(e) - 'hasSettled' order by e.id collate "C"), '[]') as entries
    from anchors_catalog e where e.id in (
      select jsonb_array_elements_text(args->'ids')
      union
      select stored.id
      from jsonb_to_recordset(args->'places') as place(domain text, type text, country text, currency text)
      join anchors_catalog stored using (domain, type, country, currency))) candidates
$$;

-- Writes nothing and gives null where the candidates of `scope` are no longer those that were merged into.
create function remitroute_import_merged(args jsonb) returns jsonb
language plpgsql as $$
begin
  perform pg_advisory_xact_lock(hashtext('remitroute catalog'));
  if remitroute_import_candidates(args->'scope')->>'digest' is distinct from args->>'digest' then
    return 'null';
  end if;
  return remitroute_import_catalog(args);
end $$;

call remitroute_restrict_access('anchors_catalog');
