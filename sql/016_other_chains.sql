-- Transfers that begin with USDC on another chain.
alter table transfers
  drop constraint transfers_funds_location_check,
  add constraint transfers_funds_location_check
    check (funds_location in ('sender', 'on-ramp', 'bridge', 'account', 'off-ramp', 'recipient'));

create index on transfers ((state#>>'{crossing,evmAccount}')) where state ? 'crossing';
create index on transfers ((state#>>'{crossing,burnHash}')) where state ? 'crossing';

create or replace function remitroute_transfers_matching(term text) returns setof bigint
language sql stable as $$
  select number from transfers
  where id = term
     or account = upper(term)
     or state->>'authAccount' = upper(term)
     or ledger_hashes && array[lower(term)]
     or anchor_transaction_ids && array[term]
     or (state ?| array['payees', 'claim'] and remitroute_recipient_terms(state) && array[upper(term)])
     or (state ? 'crossing' and state#>>'{crossing,evmAccount}' = lower(term))
     or (state ? 'crossing' and state#>>'{crossing,burnHash}' = lower(term))
$$;

-- An EVM account's nonce is one transfer's until that has ended, which it cannot while its burn can land.
create function remitroute_take_evm_nonce(args jsonb) returns jsonb
language plpgsql as $$
begin
  perform pg_advisory_xact_lock(hashtext('remitroute share'), hashtext(args->>'entry'));
  delete from ledger_shares using transfers
  where entry = args->>'entry' and transfers.id = transfer_id and transfers.status <> 'pending';
  return to_jsonb((remitroute_take_ledger_share(args || '{"total": "1", "wanted": "1"}')#>>'{}')::numeric > 0);
end $$;

call remitroute_restrict_access('transfers');
