import { h } from "../page.js";
import { nameOf } from "./document.js";
import { code, fieldView, prose, schemaView } from "./schema.js";
import { listing, tryForm } from "./try-form.js";

/** @type {(content?: import("./document.js").Content) => HTMLElement[]} */
const contentView = (content = {}) =>
  Object.entries(content).map(([type, { schema, example }]) =>
    h(
      "div",
      {},
      code(type),
      " ",
      schemaView(schema),
      example !== undefined && listing("Example answer", JSON.stringify(example, null, 2)),
    ),
  );

/**
 * @param {import("./document.js").Operation} operation
 * @param {import("./document.js").ApiDocument["components"]} components
 * @param {HTMLInputElement} token
 */
export function operationView(operation, { responses, securitySchemes }, token) {
  const { description, security, parameters, requestBody } = operation;
  const schemes = security.flatMap((option) => Object.keys(option));
  const tokens = schemes.map((name) => securitySchemes[name]?.description ?? name).join(" or ");
  const need = schemes.length < security.length ? "Optional bearer token" : "Bearer token";
  const answers = Object.entries(operation.responses).map(([status, given]) => {
    const answer = (given.$ref && responses[nameOf(given.$ref)]) || given;
    return h(
      "details",
      {},
      h("summary", {}, status === "default" ? "Errors" : status),
      h("p", {}, ...prose(answer.description ?? "")),
      ...contentView(answer.content),
    );
  });
  return [
    description && h("p", {}, ...prose(description)),
    h("p", { class: "soft" }, ...prose(tokens ? `${need}: ${tokens}` : "No bearer token is needed.")),
    ...(parameters.length > 0
      ? [
          h("h3", {}, "Parameters"),
          h(
            "ul",
            { class: "fields" },
            ...parameters.map(({ name, in: place, required, schema }) =>
              fieldView(name, `${place}, ${required ? "required" : "optional"}`, schema),
            ),
          ),
        ]
      : []),
    requestBody && h("details", {}, h("summary", {}, "Fields of the body"), ...contentView(requestBody.content)),
    h("h3", {}, "Answers"),
    h("div", {}, ...answers),
    h("h3", {}, "Try it"),
    tryForm(operation, token),
  ];
}
