// Fictional providers outside Stellar, answering in the form of Wise's `/v4/comparisons`.
import { Exact, HUNDRED, readDecimal } from "../lib/money/exact.ts";
import { minorUnitOf, readCurrency } from "../lib/money/places.ts";
import { isoTime } from "../lib/runtime.ts";
import { MID_MARKET } from "./cast.ts";
import { badRequest, reply, type Routes } from "./http.ts";

const PROVIDERS = [
  { name: "Albatross Transfer", type: "moneyTransferProvider", feeInUsd: "6.5", marginPercent: "0.7" },
  { name: "Magpie Cash", type: "moneyTransferProvider", feeInUsd: "2.99", marginPercent: "2.4" },
  { name: "Walrus Bank", type: "bank", feeInUsd: "25", marginPercent: "3.5" },
];

export function alternativesRoutes(now: () => number): Routes {
  return {
    "GET /v4/comparisons": ({ fields }) => {
      const [from, to] = [fields.sourceCurrency, fields.targetCurrency].map((code) => readCurrency(String(code)));
      const amount = readDecimal(fields.sendAmount ?? fields.recipientGetsAmount);
      if (!from || !to || !amount) throw badRequest("Two currencies and an amount are required.");
      const fixesPayout = fields.sendAmount === undefined;
      const [fromPerUsd, toPerUsd] = [MID_MARKET[from], MID_MARKET[to]];
      const providers = PROVIDERS.flatMap(({ name, type, feeInUsd, marginPercent }) => {
        if (!fromPerUsd || !toPerUsd) return [];
        const kept = HUNDRED.minus(Exact.of(marginPercent)).over(HUNDRED);
        const rate = Exact.of(toPerUsd).over(Exact.of(fromPerUsd)).times(kept);
        const fee = Exact.of(feeInUsd).times(Exact.of(fromPerUsd)).ceil(minorUnitOf(from));
        const received = fixesPayout ? amount : amount.minus(fee).times(rate).floor(minorUnitOf(to));
        const quote = {
          dateCollected: isoTime(now()),
          fee: fee.toNumber(),
          rate: rate.toNumber(),
          sendAmount: fixesPayout ? amount.over(rate).plus(fee).ceil(minorUnitOf(from)).toNumber() : null,
          receivedAmount: received.toNumber(),
        };
        return received.isPositive() ? [{ name, type, quotes: [quote] }] : [];
      });
      const amountType = fixesPayout ? "RECEIVE" : "SEND";
      return reply({ amount: amount.toNumber(), amountType, sourceCurrency: from, targetCurrency: to, providers });
    },
  };
}
