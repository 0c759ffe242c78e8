// Passing the user's details on to an anchor. They go on in the request that brought them, and are never stored.
import type { Field } from "../../contract/field.ts";
import { HOUR_MS } from "../../runtime.ts";
import { fieldNamed } from "../../stellar/info.ts";
import { VERIFICATION_SUFFIX, type Customer, type FieldValues } from "../../stellar/sep12.ts";
import { contactOf, refusedBy } from "../ending.ts";
import { perform, type Context, type Flow } from "../flow.ts";
import { RAMP_DRIVERS } from "../ramps/index.ts";
import type { OpenOrder, TransferRamp } from "../state.ts";
import { ask, consumeAnswer, recordProgress, stall, wait } from "../steps.ts";
import { mayHaveMoney } from "../whereabouts.ts";
import { callAnchor } from "./login.ts";

/** The third demand for the same fields stops the transfer. One that has money at the anchor asks again after a while. */
const MAX_ANSWERS_TO_ONE_DEMAND = 2;
const FORGET_DEMAND_MS = HOUR_MS;

type Fields = Readonly<Record<string, Field>>;

/** Those of the wallet's answers that were given for this anchor and these fields. None goes anywhere else. */
export function valuesFor({ transfer: { step }, given }: Context, ramp: TransferRamp, fields: Fields): FieldValues {
  const values = step.type === "provide_fields" && step.anchor.id === ramp.anchor.id ? given.values : undefined;
  return Object.fromEntries(Object.entries(values ?? {}).filter(([name]) => Object.hasOwn(fields, name)));
}

export function askForFields(context: Context, { anchor }: TransferRamp, fields: Fields): Flow<never> {
  return ask(context, { type: "provide_fields", anchor, fields });
}

/** The anchor will not go on. Where it may have the money, what becomes of that is for its record to say. */
function stopAsRejected(context: Context, ramp: TransferRamp, code: string, why: string): Flow<never> {
  return mayHaveMoney(context.transfer, ramp)
    ? stall(context, code, `${ramp.anchor.name} ${why}. If you have paid it, contact ${contactOf(ramp)}.`)
    : refusedBy(context, ramp, why);
}

/** Asks the wallet for `fields`, and once it has given them, sends them to the customer or to `order`. */
export function* passFieldsOn(
  context: Context,
  ramp: TransferRamp,
  fields: Fields,
  order?: OpenOrder,
): Flow<FieldValues> {
  const values = valuesFor(context, ramp, fields);
  const names = Object.keys(fields).toSorted().join(", ");
  const earlier = new Map(Object.entries(ramp.answeredDemands ?? {})).get(names);
  const count = earlier && context.now - earlier.at < FORGET_DEMAND_MS ? earlier.count : 0;
  if (count >= MAX_ANSWERS_TO_ONE_DEMAND)
    return yield* stopAsRejected(
      context,
      ramp,
      "fields_not_accepted",
      `asked three times for the same fields (${names}), though they were given`,
    );
  if (Object.keys(values).length === 0) return yield* askForFields(context, ramp, fields);
  yield* order
    ? callAnchor(context, { type: "update_order", ramp, id: order.id, values })
    : callAnchor(context, { type: "send_customer", ramp, values });
  ramp.answeredDemands = { ...ramp.answeredDemands, [names]: { count: count + 1, at: context.now } };
  delete ramp.demandedFields;
  delete context.observed.customers[ramp.role];
  delete context.observed.records[ramp.role];
  consumeAnswer(context);
  recordProgress(context, "fields_sent", `The details were passed on to ${ramp.anchor.name}.`);
  return values;
}

function* readCustomer(context: Context, ramp: TransferRamp): Flow<Customer | null> {
  return (context.observed.customers[ramp.role] ??= yield* callAnchor(context, { type: "read_customer", ramp }));
}

/** Some servers ignore a verification code in `PUT /customer`, and take it only at an endpoint of its own. */
function* resendIgnoredCodes(context: Context, ramp: TransferRamp, sent: FieldValues): Flow {
  const { id: customerId, fields = {} } = (yield* readCustomer(context, ramp)) ?? {};
  const ignored = Object.entries(sent).filter(
    ([name]) => name.endsWith(VERIFICATION_SUFFIX) && Object.hasOwn(fields, name),
  );
  if (!customerId || ignored.length === 0) return;
  const outcome = yield* perform(context, {
    type: "send_verification",
    ramp,
    customerId,
    codes: Object.fromEntries(ignored),
  });
  if (outcome.ok) delete context.observed.customers[ramp.role];
  // A wrong code can be corrected, so the user is asked again, with the anchor's words.
  else
    context.observed.customers[ramp.role] = {
      id: customerId,
      status: "NEEDS_INFO",
      fields,
      message: `${ramp.anchor.name} ${outcome.failure.problem}`,
    };
}

/** Returns once the anchor's SEP-12 server wants no more. */
export function* satisfyCustomerServer(context: Context, ramp: TransferRamp): Flow {
  for (;;) {
    const customer = yield* readCustomer(context, ramp);
    if (customer === null || customer.status === "ACCEPTED") return;
    if (customer.status === "REJECTED")
      return yield* stopAsRejected(context, ramp, "kyc_rejected", "did not accept the customer");
    if (customer.status !== "NEEDS_INFO" || Object.keys(customer.fields).length === 0)
      return yield* wait(context, `${ramp.anchor.name} is checking the customer's details.`);
    yield* resendIgnoredCodes(context, ramp, yield* passFieldsOn(context, ramp, customer.fields));
  }
}

/** Returns once an order may be opened for this customer. */
export function* requireKyc(context: Context, ramp: TransferRamp): Flow {
  if (RAMP_DRIVERS[ramp.protocol].hasPage) return;
  if (ramp.demandedFields)
    yield* passFieldsOn(context, ramp, Object.fromEntries(ramp.demandedFields.map((name) => [name, fieldNamed(name)])));
  if (ramp.customerChecked) return;
  yield* satisfyCustomerServer(context, ramp);
  ramp.customerChecked = true;
}
