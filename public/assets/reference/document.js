// The parts of OpenAPI 3.1 that the service's own document uses.

/**
 * @typedef {object} Schema
 * @property {string} [$ref]
 * @property {string | string[]} [type]
 * @property {string} [description]
 * @property {Record<string, Schema>} [properties]
 * @property {Schema | boolean} [additionalProperties]
 * @property {string[]} [required]
 * @property {Schema} [items]
 * @property {Schema[]} [anyOf]
 * @property {Schema[]} [oneOf]
 * @property {Schema[]} [allOf]
 * @property {unknown[]} [enum]
 * @property {unknown} [const]
 */
/** @typedef {Record<string, { schema: Schema, example?: unknown, examples?: Record<string, { value: unknown }> }>} Content */
/** @typedef {{ name: string, in: string, required: boolean, schema: Schema }} Parameter */
/** @typedef {{ $ref?: string, description?: string, content?: Content }} Answer */
/**
 * @typedef {object} Described
 * @property {string} operationId
 * @property {string} summary
 * @property {string} [description]
 * @property {Record<string, unknown>[]} security
 * @property {Parameter[]} parameters
 * @property {{ content: Content }} [requestBody]
 * @property {Record<string, Answer>} responses
 */
/** @typedef {Described & { method: string, path: string }} Operation */
/**
 * @typedef {object} ApiDocument
 * @property {{ version: string, description: string }} info
 * @property {Record<string, Record<string, Described>>} paths
 * @property {{ schemas: Record<string, Schema>, responses: Record<string, Answer>, securitySchemes: Record<string, { description: string }> }} components
 */

/** @type {(api: ApiDocument) => Operation[]} */
export const operationsOf = ({ paths }) =>
  Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, described]) => ({ ...described, path, method: method.toUpperCase() })),
  );

/** @type {(reference: string) => string} */
export const nameOf = (reference) => reference.slice(reference.lastIndexOf("/") + 1);
