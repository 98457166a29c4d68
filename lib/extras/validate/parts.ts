// Passes each part of a request to its schema, in the shape that the schema expects.

import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Exchange } from "../../core/chain/exchange.js";
import { type Pass, pass } from "../../core/chain/signals.js";
import type { Context } from "../../core/chain/types.js";
import { isThenable } from "../../functions.js";
import { HttpError } from "../../http/errors/http-error.js";
import type { HttpRequest } from "../../http/request/request.js";
import { checkSchema, validateValue } from "../../http/request/schema.js";
import { acceptsAtOnce } from "./convert.js";
import { isObject } from "./json-schema.js";
import { converterFor, convertPlain, type Notation } from "./reshape.js";
import { shapeOf } from "./shape.js";
import { headersFor, splitList, type Values, valuesFor } from "./values.js";

/** A schema for each part of a request that is to be checked. */
export interface RequestSchemas {
  /** The params of the path, with those of its prefixes. */
  readonly params?: StandardSchemaV1;
  /** The query. A name's value is an array if the name repeats, or if the schema expects an array. */
  readonly query?: StandardSchemaV1;
  /** The headers. The schema may write their names in any case. */
  readonly headers?: StandardSchemaV1;
  /** A JSON body. */
  readonly json?: StandardSchemaV1;
  /** A urlencoded or multipart body. Its values become arrays by the same rules as a query's. */
  readonly form?: StandardSchemaV1;
}

const SUBJECTS = {
  params: "One of the path params",
  query: "The query",
  headers: "One of the headers",
  json: "The JSON request body",
  form: "The form",
};

type Part = keyof RequestSchemas;

const FORM_TYPE = /^\s*(?:multipart\/form-data|application\/x-www-form-urlencoded)\b/i;

/** Returns the checked value of one part of a request, or a promise of it. */
type PartCheck = (ctx: Context, schemas: RequestSchemas, schema: StandardSchemaV1) => unknown;

/** In order. The body comes last, so that it is not read for a request that is already refused. */
const CHECKS: Record<Part, PartCheck> = {
  params: (ctx, _schemas, schema) => checkFields(ctx, Object.entries(ctx.params), schema, "params"),
  query: (ctx, _schemas, schema) => checkFields(ctx, ctx.req.query, schema, "query"),
  headers: ({ req }, _schemas, schema) =>
    check(headersFor(schema, req.headers), schema, "headers", { toList: splitList }),
  json: ({ req }, schemas, schema) =>
    isForm(req, schemas)
      ? undefined
      : req.json().then(
          (body) => checkJson(req, body, schema),
          (error) => checkAbsent(req, error, schema, "json"),
        ),
  form: (ctx, schemas, schema) =>
    isForm(ctx.req, schemas)
      ? ctx.req.formFields().then(
          (fields) => checkForm(ctx, fields, schema),
          (error) => checkAbsent(ctx.req, error, schema, "form"),
        )
      : undefined,
};

export const PARTS = Object.keys(CHECKS) as Part[];

/** Returns `pass()` with each schema's result. It returns a promise only if it reads the body, or a schema is async. */
export function checkRequest(
  ctx: Context,
  schemas: RequestSchemas,
  from = 0,
  results: Values = {},
): Pass<Values> | PromiseLike<Pass<Values>> {
  for (let at = from; at < PARTS.length; at++) {
    const part = PARTS[at] as Part;
    const schema = schemas[part];
    if (!schema) continue;
    const result = CHECKS[part](ctx, schemas, schema);
    if (isThenable(result))
      return result.then((value) => {
        results[part] = value;
        return checkRequest(ctx, schemas, at + 1, results);
      });
    results[part] = result;
  }
  return pass(results);
}

function isForm(req: HttpRequest, { json, form }: RequestSchemas): boolean {
  return form !== undefined && (!json || FORM_TYPE.test(req.header("content-type") ?? ""));
}

function check(value: unknown, schema: StandardSchemaV1, part: Part, notation?: Notation): unknown {
  return checkSchema(value, schema, part, SUBJECTS[part], converterFor(schema, notation));
}

function checkFields(
  ctx: Context,
  fields: Iterable<[string, unknown]>,
  schema: StandardSchemaV1,
  part: Part,
  notation: Notation = {},
): unknown {
  const { fieldLimit } = (ctx as unknown as Exchange).scope.options;
  const plain = convertPlain(fields, shapeOf(schema), notation);
  if (!plain) return check(valuesFor(schema, fields, fieldLimit), schema, part, notation);
  return validateValue(plain, schema, part, SUBJECTS[part], converterFor(schema, notation));
}

/**
 * The parsers of Express and Koa turn an empty body into `{}`, which would hide from a schema that the body was
 * omitted.
 */
function checkJson(req: HttpRequest, value: unknown, schema: StandardSchemaV1): unknown {
  const isMadeUp = req.header("content-length") === "0" && isObject(value) && Object.keys(value).length === 0;
  return check(isMadeUp && acceptsAtOnce(schema, undefined) ? undefined : value, schema, "json", { isJson: true });
}

function checkForm(ctx: Context, fields: [string, unknown][], schema: StandardSchemaV1): unknown {
  refuseIfFilesTaken(ctx.req, schema, fields);
  return fields.every(([, value]) => typeof value === "string")
    ? checkFields(ctx, fields, schema, "form")
    : checkWithFiles(ctx, fields, schema);
}

/** A browser sends a `Blob` of JSON as a file. */
async function checkWithFiles(ctx: Context, fields: [string, unknown][], schema: StandardSchemaV1): Promise<unknown> {
  const jsonFiles = new Map<unknown, string>();
  for (const value of fields.flatMap(([, values]) => values)) {
    if (value instanceof File && /^application\/json\b/.test(value.type)) jsonFiles.set(value, await value.text());
  }
  return checkFields(
    ctx,
    fields.filter(([, value]) => !isBlankFile(value)),
    schema,
    "form",
    { jsonFiles },
  );
}

/** Upload middleware stores files elsewhere, so an optional file would look as if it had not been sent. */
function refuseIfFilesTaken(req: HttpRequest, schema: StandardSchemaV1, fields: [string, unknown][]): void {
  const { body, headers } = req.raw as typeof req.raw & { body?: unknown };
  const wasParsed = isObject(body) && !Buffer.isBuffer(body) && /^\s*multipart/i.test(headers["content-type"] ?? "");
  if (!wasParsed || !shapeOf(schema)?.hasFiles || fields.some(([, value]) => value instanceof File)) return;
  throw new Error(
    "validate() cannot see the files of a form that middleware has parsed. Remove that, or the schema's files.",
  );
}

/** A browser sends this for a file input in which nothing was chosen. */
function isBlankFile(value: unknown): boolean {
  return value instanceof File && value.name === "" && value.size === 0;
}

/** A request may leave its body out if the schema accepts `undefined`. `error` is why the body could not be read. */
async function checkAbsent(req: HttpRequest, error: unknown, schema: StandardSchemaV1, part: Part): Promise<unknown> {
  if (!(await isForLackOfBody(error, req))) throw error;
  try {
    return await check(undefined, schema, part);
  } catch {
    throw error;
  }
}

async function isForLackOfBody(error: unknown, req: HttpRequest): Promise<boolean> {
  if (!(error instanceof HttpError) || (error.status !== 400 && error.status !== 415)) return false;
  const bytes = await req.bytes().catch(() => undefined);
  return bytes?.length === 0;
}
