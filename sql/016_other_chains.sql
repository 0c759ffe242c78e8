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

-- Gives up a share that a transfer will not use, such as an EVM account's nonce.
create function remitroute_release_ledger_share(args jsonb) returns jsonb
language plpgsql as $$
begin
  delete from ledger_shares where entry = args->>'entry' and transfer_id = args->>'transferId';
  return 'null';
end $$;

call remitroute_restrict_access('transfers');
