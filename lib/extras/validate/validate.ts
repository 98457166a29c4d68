import type { StandardSchemaV1 } from "@standard-schema/spec";
import { Handler } from "../../core/chain/handler.js";
import type { Pass } from "../../core/chain/signals.js";
import type { Context } from "../../core/chain/types.js";
import { type Linked, makeLink } from "../../link.js";
import { isSchema } from "./convert.js";
import { makeRequestCheck, PARTS, type RequestSchemas } from "./parts.js";

/** The compiler infers `Outputs` from this. Looked up in a generic `Schema`, one would not count as `z.output<Schema>`. */
type SchemasOf<Outputs> = {
  readonly [Part in keyof Outputs]: Part extends keyof RequestSchemas
    ? StandardSchemaV1<unknown, Outputs[Part]>
    : never;
};

type Output<Schema> = Schema extends StandardSchemaV1 ? StandardSchemaV1.InferOutput<Schema> : undefined;

/** A request has one body. So with a schema for each kind, one of the two results is missing. */
type Checked<Outputs> = "json" | "form" extends keyof Outputs
  ?
      | { -readonly [Part in keyof Outputs]: Part extends "form" ? undefined : Outputs[Part] }
      | { -readonly [Part in keyof Outputs]: Part extends "json" ? undefined : Outputs[Part] }
  : { -readonly [Part in keyof Outputs]: Outputs[Part] };

/**
 * A link that checks parts of the request with Standard Schemas, such as those of zod, valibot and arktype.
 * It passes their results as `state.params`, `state.query` and so on, or fails with a 400 that lists the issues.
 * @example
 * const paged = validate({ query: z.object({ page: z.number().default(1) }) });
 * app.get("/users", paged, ({ state }) => ({ next: state.query.page + 1 }));
 */
export function validate<Outputs extends object>(schemas: SchemasOf<Outputs>): Linked<Context, Pass<Checked<Outputs>>>;
/** The same, for a part that has one of several schemas or none, as in `isDraft ? Draft : Post`. */
export function validate<Given extends RequestSchemas>(
  schemas: Given &
    Record<Exclude<keyof Given, keyof RequestSchemas>, never> & {
      readonly "~standard"?: never;
      readonly body?: "the part for a body is json, or form";
    },
): Linked<Context, Pass<Checked<{ [Part in keyof Given]: Output<Given[Part]> }>>>;
export function validate(schemas: RequestSchemas): unknown {
  expectSchemas(schemas);
  return makeLink([new Validation({ ...schemas })]);
}

/** The step of a `validate` link. It exposes its schemas, so that `openapi` can describe them. */
export class Validation extends Handler {
  readonly schemas: RequestSchemas;

  constructor(schemas: RequestSchemas) {
    super(makeRequestCheck(schemas));
    this.schemas = schemas;
  }
}

/** A misspelled part would leave requests unchecked, and nothing else would show it. */
function expectSchemas(schemas: unknown): void {
  if (typeof schemas !== "object" || schemas === null || isSchema(schemas)) {
    throw new TypeError("validate() takes a schema for each part of the request, as in validate({ json: schema })");
  }
  for (const [part, schema] of Object.entries(schemas)) {
    if (!PARTS.includes(part as never)) {
      throw new TypeError(`validate() cannot check "${part}". The parts are params, query, headers, json and form.`);
    }
    if (schema !== undefined && !isSchema(schema)) {
      throw new TypeError(`validate(): ${part} must be a Standard Schema, such as z.object({ … }) from zod`);
    }
  }
}
