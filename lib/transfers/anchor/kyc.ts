// Passing the user's details on to an anchor. They go on in the request that brought them, and are never stored.
import type { Field } from "../../contract/field.ts";
import type { FieldValues } from "../../stellar/sep12.ts";
import { contactOf, refusedBy } from "../ending.ts";
import type { Context, Flow } from "../flow.ts";
import { RAMP_DRIVERS } from "../ramps/index.ts";
import type { OpenOrder, TransferRamp } from "../state.ts";
import { ask, consumeAnswer, recordProgress, stall, wait } from "../steps.ts";
import { mayHaveMoney } from "../whereabouts.ts";
import { callAnchor } from "./login.ts";

type Fields = Readonly<Record<string, Field>>;

/** Those of the wallet's answers that were given for this anchor and these fields. None goes anywhere else. */
export function valuesFor({ transfer: { step }, given }: Context, ramp: TransferRamp, fields: Fields): FieldValues {
  const values = step.type === "provide_fields" && step.anchor.id === ramp.anchor.id ? given.values : undefined;
  return Object.fromEntries(Object.entries(values ?? {}).filter(([name]) => Object.hasOwn(fields, name)));
}

export function askForFields(context: Context, { anchor }: TransferRamp, fields: Fields): Flow<never> {
  return ask(context, { type: "provide_fields", anchor, fields });
}

/** Asks the wallet for `fields`, and once it has given them, sends them to the customer or to `order`. */
export function* passFieldsOn(context: Context, ramp: TransferRamp, fields: Fields, order?: OpenOrder): Flow {
  const values = valuesFor(context, ramp, fields);
  if (Object.keys(values).length === 0) return yield* askForFields(context, ramp, fields);
  yield* order
    ? callAnchor(context, { type: "update_order", ramp, id: order.id, values })
    : callAnchor(context, { type: "send_customer", ramp, values });
  delete ramp.demandedFields;
  delete context.observed.customers[ramp.role];
  delete context.observed.records[ramp.role];
  consumeAnswer(context);
  recordProgress(context, "fields_sent", `The details were passed on to ${ramp.anchor.name}.`);
}

function stopAsRejected(context: Context, ramp: TransferRamp): Flow<never> {
  const why = "did not accept the customer";
  // Where it may have the money, what becomes of that is for its transaction to say.
  return mayHaveMoney(context.transfer, ramp)
    ? stall(context, "kyc_rejected", `${ramp.anchor.name} ${why}. If you have paid it, contact ${contactOf(ramp)}.`)
    : refusedBy(context, ramp, why);
}

/** Returns once the anchor's SEP-12 server wants no more. */
export function* satisfyCustomerServer(context: Context, ramp: TransferRamp): Flow {
  const { customers } = context.observed;
  for (;;) {
    const customer = (customers[ramp.role] ??= yield* callAnchor(context, { type: "read_customer", ramp }));
    if (customer === null || customer.status === "ACCEPTED") return;
    if (customer.status === "REJECTED") return yield* stopAsRejected(context, ramp);
    if (customer.status !== "NEEDS_INFO" || Object.keys(customer.fields).length === 0)
      return yield* wait(context, `${ramp.anchor.name} is checking the customer's details.`);
    yield* passFieldsOn(context, ramp, customer.fields);
  }
}

/** An anchor that refuses a request gives only names. SEP-9 names every binary field for what it pictures or proves. */
function fieldNamed(name: string): Field {
  const type = /photo|proof_of/.test(name) ? "binary" : "string";
  return { type, description: name.replaceAll("_", " "), optional: false };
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
