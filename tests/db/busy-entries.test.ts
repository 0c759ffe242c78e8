import { expect, test } from "vitest";
import { serviceWith } from "../support/service.ts";
import { mockAnchor } from "../support/mocks.ts";
import { freshDatabase } from "../support/pglite.ts";

test("a busy entry keeps its latest samples and its median time", async () => {
  const { driver, sql } = await freshDatabase();
  const { anchors } = await serviceWith([mockAnchor("out", "off-ramp")], { driver, cold: true });
  // One account made the latest 300 of 600 transfers, an hour apart. The 301st was at the entry's former domain.
  await sql(`insert into transfers (id, key_hash, token_hash, request_hash, entry_ids, domains, status, funds_location, state, secrets, progressed_at)
    select n, n, '', '', '{out}', array[case n when 301 then 'former' else '${anchors[0].entry.domain}' end], 'completed', 'recipient', '{}', '', now()
    from generate_series(1, 600) n`);
  await sql(`insert into ramp_measures (transfer_id, entry_id, at, minutes, account_hash, asset, money, amount_in, amount_out, mid_market)
    select n, 'out', now() - n * interval '1 hour', n, greatest(n, 300), 'a', 'm', n, 1, 1 from generate_series(1, 600) n`);
  const from = (first, length) => Array.from({ length }, (_, index) => String(first + index));
  const [{ samples }] = await sql("select remitroute_price_samples() as samples");
  expect(samples.map(({ input }) => input)).toEqual([...from(1, 10), ...from(302, 190)]);

  const moment = `'${new Date().toISOString()}'`;
  const settle = async (id) => {
    await sql(`update ramp_measures set at = ${moment}, minutes = 900 where transfer_id = '${id}'`);
    await sql(`select remitroute_remeasure_entry('out', ${moment})`);
    return (await sql("select measured_minutes from anchors_catalog"))[0].measured_minutes;
  };
  expect(await settle(1)).toBe(302);
  expect(await settle(2)).toBe(302);
  await sql(`select remitroute_remeasure('{"now": ${Date.now()}}')`);
  expect(await sql("select measured_minutes from anchors_catalog")).toEqual([{ measured_minutes: 303 }]);
});
