import { expect, test } from "vitest";
import { readAmount, writeAmount } from "../public/assets/compare-amount.js";

test.each([
  ["en-US", "USD", "1000", ["1,000", "$1000", "1 000", "1.000", "US$ 1,000.00", "1000 usd", "1'000", "١٬٠٠٠", "1000."]],
  ["en-US", "USD", "1000.5", ["1,000.50", "1.000,50", "1000,5", "1\u202f000,50 €"]],
  ["en-IN", "INR", "100000", ["1,00,000", "₹100,000"]],
  ["de-DE", "EUR", "1000", ["1.000", "1,000", "1.000,00"]],
  ["de-DE", "USDC", "1.234", ["1,234"]],
  ["de-DE", "USDC", "1234", ["1.234"]],
  ["en-US", "KWD", "1.234", ["1.234"]],
  ["en-US", "USD", "0.5", [".5", "0,500"]],
])("in %s, %s %s is read however it is written", (locale, currency, amount, texts) => {
  for (const text of [...texts, writeAmount(amount, locale)])
    expect(readAmount(text, currency, locale).amount, text).toBe(amount);
});

test("what is not plainly an amount is refused", () => {
  for (const text of ["", ".", "0", "-5", "1k", "1e3", "1,2,3", "10 50", "1.000,000.5", "0.123", "1234.567", "1$5"])
    expect(readAmount(text, "USD", "en-US"), text).toHaveProperty("problem");
});
