-- Finds transfers by their recipients and their claimable balances. The index is over the state, so erasure clears it.
create function remitroute_recipient_terms(state jsonb) returns text[]
language sql immutable as $$
  select array(select upper(jsonb_array_elements_text(
    jsonb_path_query_array(state, '$.payees.list[*].address')
    || jsonb_path_query_array(state, '$.payees.paid[*].claimableBalanceId')
    || jsonb_path_query_array(state, '$.claim.balanceId'))))
$$;

create index on transfers using gin (remitroute_recipient_terms(state)) where state ?| array['payees', 'claim'];

create or replace function remitroute_transfers_matching(term text) returns setof bigint
language sql stable as $$
  select number from transfers
  where id = term
     or account = upper(term)
     or state->>'authAccount' = upper(term)
     or ledger_hashes && array[lower(term)]
     or anchor_transaction_ids && array[term]
     or (state ?| array['payees', 'claim'] and remitroute_recipient_terms(state) && array[upper(term)])
$$;

-- Whether a transfer with a wallet's API key made the balance. One that only claims it does not count.
create function remitroute_is_balance_of_known_wallet(args jsonb) returns jsonb
language sql stable as $$
  select to_jsonb(exists (
    select from transfers
    where state ?| array['payees', 'claim'] and remitroute_recipient_terms(state) && array[upper(args->>'id')]
      and state->'byKnownWallet' = 'true'
      and state#>'{payees,paid}' @> jsonb_build_array(jsonb_build_object('claimableBalanceId', args->'id'))))
$$;

call remitroute_restrict_access('transfers');
