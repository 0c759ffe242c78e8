-- Whether a sponsored claim put money in this single-use account, and no transfer has yet taken it out. The second
-- condition keeps one link from making an account sponsored for good.
create function remitroute_holds_sponsored_claim(args jsonb) returns jsonb
language sql stable as $$
  select to_jsonb(coalesce(
    bool_or(state @> '{"isSponsored": true, "closeAccount": true}' and state ?& array['claim', 'depositHash'])
      and not bool_or(state @> '{"current": {"status": "completed"}}'),
    false))
  from transfers where account = args->>'account'
$$;

call remitroute_restrict_access('transfers');
