import { expect, test } from "vitest";
import { account } from "../support/mocks.ts";
import { serviceWith } from "../support/service.ts";

const H = "name,domain,type,country,currency";
const ROW = "A,a.example,off-ramp,MX,MXN";
const BARE = { id: "a", name: "A", domain: "a.example", type: "off-ramp", country: "MX", currency: "MXN" };
const STORED = {
  ...BARE,
  active: false,
  asset: `USDC:${account("issuer")}`,
  feeFixed: 2,
  feeMaximum: 9,
  methods: ["x"],
};

test("an import changes only what its file speaks of, and says what", async () => {
  const { ops } = await serviceWith([]);
  const send = async (file, action = "import") => (await ops(action, file)).body;
  const stored = async () => (await ops("export")).body;
  expect(await send([STORED])).toMatchObject({ added: 1, addedIds: ["a"], changes: [] });

  const timed = `id,${H},estimatedMinutes\na,${ROW},5`;
  const report = { added: 0, updated: 1, changes: [{ id: "a", field: "estimatedMinutes", from: null, to: 5 }] };
  expect(await send(timed, "import&dryRun=true")).toMatchObject(report);
  expect(await stored()).toEqual([STORED]);
  expect(await send(timed)).toMatchObject(report);
  expect((await send(`${H},estimatedMinutes,active\n${ROW},,`)).changes).toEqual([
    { id: "a", field: "estimatedMinutes", from: 5, to: null },
  ]);
  for (const file of [`${H},asset\n${ROW},USDC`, `${H},feeFixed\n${ROW}`, "id,feeFixed\na,2.0"])
    expect(await send(file)).toMatchObject({ added: 0, unchanged: 1, changes: [] });

  for (const [file, cause] of [
    ["id,feeMinimum\na,10", "above feeMaximum 9"],
    ["id,feeFixed\na,3\nb,3", "No stored entry has the id b"],
    ["id,name\na,", "name is required"],
    ["id,feeFixed\n,3", "name is required"],
    [`id,${H}\na,${ROW}\n,${ROW}`, "already on line 2"],
  ])
    expect((await send(file)).details[0].cause).toContain(cause);
  expect(await stored()).toEqual([STORED]);

  const list = `${H}\nA,a.example,off-ramp,GT|MX,`;
  expect(await send(list)).toMatchObject({ addedIds: ["a.example-gt-gtq-out"], unchanged: 1 });
  expect(await send(`${H},asset\n${ROW},EURC`)).toMatchObject({ added: 1 });
  expect((await send(list)).details).toMatchObject([
    { line: 2, cause: expect.stringContaining("2 stored entries in MX") },
  ]);
  expect(await send(`${H},asset\n${ROW},EURC\n${ROW}`)).toMatchObject({ unchanged: 2 });

  expect((await send([BARE])).changes.map(({ field }) => field)).toEqual([
    "asset",
    "feeFixed",
    "methods",
    "feeMaximum",
  ]);
  expect((await stored())[0]).toEqual({ ...BARE, active: false });
});

test("imports that run at once lose none of each other's fields", async () => {
  const { ops } = await serviceWith([]);
  const fields = ["feeFixed", "feePercent", "fxMarginPercent", "estimatedMinutes", "minAmount"];
  const answers = await Promise.all(fields.map((field) => ops("import", `${H},${field}\n${ROW},3`)));
  expect(answers.map(({ body }) => body.added).toSorted()).toEqual([0, 0, 0, 0, 1]);
  expect((await ops("export")).body).toMatchObject([Object.fromEntries(fields.map((field) => [field, 3]))]);
});

test("an empty list clears, a row that gains a country keeps its entry, and a second asset is a second entry", async () => {
  const { ops } = await serviceWith([]);
  const send = async (file) => (await ops("import", file)).body;
  await send([STORED]);
  expect((await send([{ ...STORED, methods: [] }])).changes).toEqual([
    { id: "a", field: "methods", from: ["x"], to: null },
  ]);
  expect(await send(`id,${H}\na,A,a.example,off-ramp,MX|GT,`)).toMatchObject({ addedIds: ["a-gt"], unchanged: 1 });
  expect(await send(`${H},asset\n${ROW},USDC\n${ROW},`)).toMatchObject({ added: 1, unchanged: 1 });
});
