// Gives each part of a request to its schema, in the shape that the schema expects.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Context } from "../chain/types.js";
import { HttpError } from "../errors/http-error.js";
import type { HttpRequest } from "../request/request.js";
import { checkSchema } from "../request/schema.js";
import { headersFor } from "./headers.js";
import { isObject } from "./json-schema.js";
import { shapeOf } from "./shape.js";
import { acceptsAtOnce } from "./standard.js";
import { type Values, valuesFor } from "./values.js";

/** A schema for each part of a request that is to be checked. */
export interface RequestSchemas {
  /** The params of the path, with those of its prefixes. */
  readonly params?: StandardSchemaV1;
  /** The query. A name gives an array if it repeats, or if the schema says that it is one. */
  readonly query?: StandardSchemaV1;
  /** The headers. The schema may write their names in any case. */
  readonly headers?: StandardSchemaV1;
  /** A JSON body. */
  readonly json?: StandardSchemaV1;
  /** A urlencoded or multipart body. Its names give arrays as those of a query do. */
  readonly form?: StandardSchemaV1;
}

const FORM_TYPE = /^\s*(?:multipart\/form-data|application\/x-www-form-urlencoded)\b/i;

/** With a schema, `req.form` gives plain fields, and keeps the nested ones that an earlier parser made. */
const UNCHECKED: StandardSchemaV1<Values> = {
  "~standard": { version: 1, vendor: "ratpack", validate: (value) => ({ value: value as Values }) },
};

/** The result of each schema. The body comes last, so that it is not read for a request that is already refused. */
export async function checkRequest(ctx: Context, schemas: RequestSchemas): Promise<Values> {
  const { req } = ctx;
  const { params, query, headers, json, form } = schemas;
  const results: Values = {};
  if (params) {
    const values = valuesFor(params, Object.entries(ctx.params));
    results.params = await checkSchema(values, params, "One of the path params");
  }
  if (query) results.query = await checkSchema(valuesFor(query, req.query), query, "The query");
  if (headers) results.headers = await checkSchema(headersFor(headers, req.headers), headers, "One of the headers");

  const isForm = form && (!json || FORM_TYPE.test(req.header("content-type") ?? ""));
  if (json)
    results.json = isForm ? undefined : await checkBody(req, json, readJson(req, json), "The JSON request body");
  if (form) results.form = isForm ? await checkBody(req, form, readForm(req, form), "The form") : undefined;
  return results;
}

/** The parsers of Express and Koa make `{}` of an empty body, which would hide from a schema that it was left out. */
async function readJson(req: HttpRequest, schema: StandardSchemaV1): Promise<unknown> {
  const value = await req.json();
  const isMadeUp = req.header("content-length") === "0" && isObject(value) && Object.keys(value).length === 0;
  return isMadeUp && acceptsAtOnce(schema, undefined) ? undefined : value;
}

async function readForm(req: HttpRequest, schema: StandardSchemaV1): Promise<Values> {
  const fields = Object.entries((await req.form(UNCHECKED)) ?? {});
  refuseIfFilesTaken(req, schema, fields);
  const filled = fields.filter(([, value]) => !isBlankFile(value));
  return valuesFor(schema, filled);
}

/** A parser of uploads keeps files in a place of its own, and an optional one would pass for one that was not sent. */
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

/** A request may leave its body out if the schema accepts `undefined`. */
async function checkBody(
  req: HttpRequest,
  schema: StandardSchemaV1,
  reading: Promise<unknown>,
  subject: string,
): Promise<unknown> {
  let body: unknown;
  try {
    body = await reading;
  } catch (error) {
    if (!(await isForLackOfBody(error, req))) throw error;
    return checkSchema(undefined, schema, subject).catch(() => Promise.reject(error));
  }
  return checkSchema(body, schema, subject);
}

async function isForLackOfBody(error: unknown, req: HttpRequest): Promise<boolean> {
  if (!(error instanceof HttpError) || (error.status !== 400 && error.status !== 415)) return false;
  const bytes = await req.bytes().catch(() => undefined);
  return bytes?.length === 0;
}
