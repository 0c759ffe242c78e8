// A named schema is linked, not unfolded, so that one which refers to itself still ends.
import { h } from "../page.js";
import { nameOf } from "./document.js";

/** @typedef {import("./document.js").Schema} Schema */

const LIMITS = new Map(
  Object.entries({
    minimum: "at least",
    exclusiveMinimum: "above",
    maximum: "at most",
    exclusiveMaximum: "below",
    minLength: "least length",
    maxLength: "greatest length",
    minItems: "fewest items",
    maxItems: "most items",
    pattern: "pattern",
    format: "format",
    default: "default",
  }),
);

/** @type {(text: string) => HTMLElement} */
export const code = (text) => h("code", {}, text);

/**
 * Backticks are the only Markdown that descriptions use.
 * @type {(text: string) => (HTMLElement | string)[]}
 */
export const prose = (text) => text.split("`").map((part, index) => (index % 2 ? code(part) : part));

/** @type {(schema: Schema) => (HTMLElement | string)[]} */
function typeOf(schema) {
  if (schema.$ref) return [h("a", { href: `#schema-${nameOf(schema.$ref)}` }, nameOf(schema.$ref))];
  if (schema.items) return ["array of ", ...typeOf(schema.items)];
  const values = "const" in schema ? [schema.const] : schema.enum;
  if (values) return values.flatMap((value, index) => [index ? " or " : "", code(JSON.stringify(value))]);
  if (schema.allOf) return ["all of"];
  if (schema.anyOf ?? schema.oneOf) return ["one of"];
  return [[schema.type ?? "any value"].flat().join(" or ")];
}

/** @type {(name: string, note: string, schema: Schema) => HTMLElement} */
export const fieldView = (name, note, schema) =>
  h("li", {}, h("strong", {}, code(name)), h("span", { class: "soft" }, ` ${note} `), schemaView(schema));

/** @type {(schema: Schema) => HTMLElement | false} */
function partsOf(schema) {
  if (schema.items) return partsOf(schema.items);
  const choices = schema.anyOf ?? schema.oneOf ?? schema.allOf;
  if (choices) return h("ol", {}, ...choices.map((choice) => h("li", {}, schemaView(choice))));
  const fields = Object.entries(schema.properties ?? {}).map(([name, field]) =>
    fieldView(name, schema.required?.includes(name) ? "required" : "optional", field),
  );
  const others = schema.additionalProperties;
  if (typeof others === "object" && Object.keys(others).length > 0) fields.push(fieldView("*", "any key", others));
  return fields.length > 0 && h("ul", { class: "fields" }, ...fields);
}

/** @type {(schema: Schema) => HTMLElement} */
export function schemaView(schema) {
  // The bounds that zod gives every integer say nothing about the field.
  const limits = Object.entries(schema)
    .filter(([key, value]) => LIMITS.has(key) && Math.abs(Number(value)) !== Number.MAX_SAFE_INTEGER)
    .map(([key, value]) => `${LIMITS.get(key)} ${typeof value === "string" ? value : JSON.stringify(value)}`);
  const description = schema.description ?? schema.items?.description;
  return h(
    "div",
    { class: "schema" },
    ...typeOf(schema),
    limits.length > 0 && h("span", { class: "soft" }, ` (${limits.join(", ")})`),
    description && h("p", { class: "soft" }, ...prose(description)),
    partsOf(schema),
  );
}
