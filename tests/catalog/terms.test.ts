import { expect, test } from "vitest";
import { readCatalog, readCatalogItems } from "../../lib/catalog/file/read.ts";
import { writeCatalog } from "../../lib/catalog/file/write.ts";

const ROW = { name: "Acme", domain: "acme.example", type: "off-ramp", country: "MX" };
const read = (fields) => readCatalogItems([{ ...ROW, ...fields }]);
const places = (fields) => read(fields).map(({ id, currency }) => `${id} ${currency}`);

test("a row of several countries gives each its own currency and a stable id", () => {
  expect(places({ country: "PE|RU" })).toEqual(["acme.example-pe-pen-out PEN", "acme.example-ru-rub-out RUB"]);
  expect(places({ id: "a", country: ["Mexico", "GTM", "MX"] })).toEqual(["a-mx MXN", "a-gt GTQ"]);
  expect(places({ id: "a", country: "GT, MX", currency: "USD" })).toEqual(["a-gt USD", "a-mx USD"]);
  expect(places({ id: "a", country: "Korea, Republic of" })).toEqual(["a KRW"]);
  expect(() => readCatalogItems([{ ...ROW, country: "GT|MX" }, ROW])).toThrow("already on line 1");
});

test.each(["csv", "json"])("an export as %s loses none of an entry's terms", (format) => {
  const terms = {
    active: true,
    feeTiers: [{ upTo: "922337203685.4775807", fixed: "0.0000001" }, { percent: "1.125" }],
    feeMinimum: "1.125",
    feeMaximum: "20",
    minAmount: "5",
    maxAmount: "2500",
    quoteServer: "https://quotes.example/sep38",
    source: '=The "fees" page; see 1,5',
    verifiedAt: "2024-02-29",
  };
  const entries = read({ ...terms, country: "MX|GT" });
  expect(entries).toMatchObject([terms, terms]);
  expect(readCatalog(Buffer.from(writeCatalog(entries, format))).entries).toEqual(entries);
});

test.each([
  ["2025-03-04T10:00:00Z", "2025-03-04"],
  ["2025-03", "2025-03-01"],
  ["4.3.2025", "2025-03-04"],
  ["3/24/2025", "2025-03-24"],
])("verifiedAt %s is %s", (verifiedAt, day) => expect(read({ verifiedAt })[0].verifiedAt).toBe(day));

test.each([
  [{ feeTiers: [{ fixed: 1 }, { upTo: 5, fixed: 1 }] }, "only in the last tier"],
  [
    {
      feeTiers: [
        { upTo: 5, fixed: 1 },
        { upTo: 5, fixed: 2 },
      ],
    },
    "upTo above 5 in tier 2",
  ],
  [{ feeTiers: [{ upTo: 5 }] }, "needs fixed or percent"],
  [{ feeTiers: [{ fixed: 1, precent: 2 }] }, "only upTo, fixed and percent"],
  [{ feeTiers: [{ percent: 100 }] }, "tier 1: percent must be a percentage"],
  [{ feeTiers: "100:2" }, "must be a list"],
  [{ feeMinimum: 3, feeMaximum: 2 }, "feeMinimum 3 is above feeMaximum 2"],
  [{ minAmount: 30, maxAmount: 4 }, "minAmount 30 is above maxAmount 4"],
  [{ maxAmount: 0 }, "must be above 0"],
  [{ country: "MX|Atlantis" }, "ISO 3166"],
  [{ country: "AQ" }, "currency is needed"],
  [{ quoteServer: "https://quotes.example?key=1" }, "no password or query"],
  [{ verifiedAt: "2025-02-30" }, "must be a date"],
  [{ verifiedAt: "3/4/2025" }, "must be a date"],
])("%j is refused", (fields, cause) => expect(() => read(fields)).toThrow(cause));
