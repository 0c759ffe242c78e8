// The two ways out of a link: cashing out, and sending to an address. Each ends by handing over an order.
import { StrKey } from "../../vendor/signing.js";
import { aside, h, money } from "../page.js";
import { routeCard, settingOf } from "../route-card.js";
import { action, actions, facts, form, panel, present } from "../wallet/controls.js";
import { amountIn, directOrder } from "./funds.js";

/** @import { Client, Country } from "../../vendor/client.js" */
/** @import { Funds, Order } from "./funds.js" */
/** @typedef {{ client: Client, funds: Funds, account: string, start: (order: Order) => Promise<void> }} Choosing */

const MAX_MEMO_BYTES = 28;

/** @type {(choosing: Choosing, countries: Country[]) => HTMLElement} */
export function cashOutView({ client, funds, start }, countries) {
  const options = countries
    .filter(({ canReceive }) => canReceive)
    .toSorted((left, right) => left.name.localeCompare(right.name))
    .flatMap(({ code, name, currencies }) =>
      currencies.map((unit) => new Option(`${name} (${unit})`, `${code} ${unit}`)),
    );
  const place = h("select", {}, new Option("Choose a country", ""), ...options);
  const results = h("div", { class: "stack" });
  place.addEventListener("change", () => results.replaceChildren());

  async function compare() {
    const chosen = place.value;
    const [destination, receiveCurrency] = chosen.split(" ");
    if (!destination || !receiveCurrency) throw new Error("Choose a country first.");
    const request = { sendAsset: funds.asset, amount: funds.amount, destination, receiveCurrency };
    const comparison = await client.compareRoutes(request);
    if (place.value !== chosen) return;
    const { routes, meta } = comparison;
    const setting = settingOf(comparison, request);
    const cards = routes.map((route) =>
      routeCard(route, setting, (_route, _setting, titleId) => {
        const minReceivedAmount = route.legs.at(-1)?.to.amount ?? route.receivedAmount;
        const order = { request, routeId: route.id, minReceivedAmount };
        const choose = action("Cash out this way", () => start(order), route.recommended ? "primary" : "");
        choose.querySelector("button")?.setAttribute("aria-describedby", titleId);
        return choose;
      }),
    );
    const title = routes.length > 0 ? "Ways to cash out" : "There is no way to cash out there";
    const list = h("ol", { class: "cards", role: "list" }, ...cards);
    present(
      results,
      h(
        "section",
        { class: "stack" },
        h("h2", { tabindex: "-1" }, title),
        meta.noRouteReason && aside(meta.noRouteReason),
        list,
      ),
    );
  }
  const question = form("Compare routes", compare, h("label", {}, "Where do you want the money?", place));
  return h("div", { class: "stack" }, panel("Cash out", aside("You need no wallet."), question), results);
}

/** @type {(choosing: Choosing) => HTMLElement} */
export function addressView({ client, funds, account, start }) {
  const plain = { autocomplete: "off", autocapitalize: "off", spellcheck: "false" };
  const [addressField, memoField] = [h("input", plain), h("input", plain)];
  const review = h("div", {});

  async function check() {
    const [address, memo] = [addressField.value.trim().toUpperCase(), memoField.value.trim()];
    // Both are checked here, so that a secret key or a link that was pasted by mistake goes into no request.
    if (!StrKey.isValidEd25519PublicKey(address) && !StrKey.isValidMed25519PublicKey(address))
      throw new Error("That is not a Stellar address. One begins with G or M; copy it whole.");
    if (address === account) throw new Error("That is the link's own address. Give your wallet's.");
    if (new TextEncoder().encode(memo).length > MAX_MEMO_BYTES) throw new Error("That is too long for a memo.");
    const order = { ...(await directOrder(client, funds)), recipients: [{ address, ...(memo && { memo }) }] };
    present(
      review,
      panel(
        `Send ${money(amountIn(funds))} to this address?`,
        facts([
          ["Address", address],
          ["Memo", memo || "None"],
        ]),
        actions(action("Send it there", () => start(order), "primary")),
      ),
    );
  }
  const question = form(
    "Check the address",
    check,
    h("label", {}, "Stellar address", addressField),
    h("label", {}, "Memo, if your wallet or exchange gave one", memoField),
  );
  question.addEventListener("input", () => review.replaceChildren());
  return h("div", { class: "stack" }, panel("Or send it to an address", question), review);
}
