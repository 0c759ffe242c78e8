import { readFileSync } from "node:fs";
import { Ajv2020 } from "ajv/dist/2020.js";
import { expect } from "vitest";

export const published = JSON.parse(readFileSync("public/openapi.json", "utf8"));

/** The document leaves objects open for clients' sake. Closed, they also catch a field that it does not mention. */
const closed = JSON.parse(JSON.stringify(published), (_, node) =>
  node?.properties && node.type === "object" ? { additionalProperties: false, ...node } : node,
);
const ajv = new Ajv2020({ strict: false, validateFormats: false }).addSchema(closed, "api");

export function expectToFit(pointer, value) {
  const validate = ajv.getSchema(
    `api#/${pointer.map((key) => encodeURIComponent(key.replaceAll("/", "~1"))).join("/")}/content/application~1json/schema`,
  );
  expect(validate(value) ? [] : validate.errors.slice(0, 5), pointer.join(" ")).toEqual([]);
}

/** Holds an answer of the service to the published document. */
export function expectDocumented(method, target, status, body) {
  const asked = `/api${target.replace(/^\/api|\?.*/g, "")}`;
  const fits = (template) => new RegExp(`^${template.replace(/\{\w+\}/g, "[^/]+")}$`).test(asked);
  const path = Object.keys(published.paths).find(fits) ?? asked;
  expectToFit(
    status >= 400
      ? ["components", "responses", "Error"]
      : ["paths", path, method.toLowerCase(), "responses", String(status)],
    body,
  );
}
