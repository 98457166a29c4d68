// Passes each part of a request to its schema, in the shape that the schema expects.

import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Exchange } from "../../core/chain/exchange.js";
import { pass } from "../../core/chain/signals.js";
import type { Context } from "../../core/chain/types.js";
import { isThenable } from "../../functions.js";
import { HttpError } from "../../http/errors/http-error.js";
import type { HttpRequest } from "../../http/request/request.js";
import { checkSchema, validateValue } from "../../http/request/schema.js";
import { acceptsAtOnce } from "./convert.js";
import { isObject } from "./json-schema.js";
import { SchemaConverter } from "./reshape.js";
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

/** In order. The body comes last, so that it is not read for a request that is already refused. */
export const PARTS = Object.keys(SUBJECTS) as Part[];

/** Returns a link that passes each schema's result. It returns a promise only if it reads the body, or a schema is async. */
export function makeRequestCheck(schemas: RequestSchemas): (ctx: Context) => unknown {
  const checks = PARTS.flatMap((part) => (schemas[part] ? new PartCheck(part, schemas) : []));
  const checkFrom = (ctx: Context, from: number, results: Values): unknown => {
    for (let at = from; at < checks.length; at++) {
      const check = checks[at] as PartCheck;
      const result = check.run(ctx);
      if (isThenable(result)) {
        return result.then((value) => {
          results[check.part] = value;
          return checkFrom(ctx, at + 1, results);
        });
      }
      results[check.part] = result;
    }
    return pass(results);
  };
  return (ctx) => checkFrom(ctx, 0, {});
}

class PartCheck {
  readonly part: Part;
  readonly #subject: string;
  readonly #schemas: RequestSchemas;
  readonly #schema: StandardSchemaV1;
  #usualConverter: SchemaConverter | undefined;

  constructor(part: Part, schemas: RequestSchemas) {
    this.part = part;
    this.#subject = SUBJECTS[part];
    this.#schemas = schemas;
    this.#schema = schemas[part] as StandardSchemaV1;
  }

  /** Returns the checked value, or a promise of it. */
  run(ctx: Context): unknown {
    const { req } = ctx;
    const { part } = this;
    if (part === "params") return this.#checkFields(ctx, Object.entries(ctx.params));
    if (part === "query") return this.#checkFields(ctx, req.queryFields());
    if (part === "headers") return this.#check(headersFor(this.#schema, req.headers));
    if (isForm(req, this.#schemas) !== (part === "form")) return undefined;
    const unread = (error: unknown): unknown => this.#checkAbsent(req, error);
    return part === "json"
      ? req.json().then((body) => this.#checkJson(req, body), unread)
      : req.formFields().then((fields) => this.#checkForm(ctx, fields), unread);
  }

  /** It is made at the first request, since a lazy schema may name one that is defined after the route. */
  get #converter(): SchemaConverter {
    const { part } = this;
    this.#usualConverter ??= new SchemaConverter(
      this.#schema,
      part === "json" ? { isJson: true } : part === "headers" ? { toList: splitList } : {},
    );
    return this.#usualConverter;
  }

  #check(value: unknown, converter = this.#converter): unknown {
    return checkSchema(value, this.#schema, this.part, this.#subject, converter);
  }

  #checkFields(ctx: Context, fields: Iterable<[string, unknown]>, converter = this.#converter): unknown {
    const plain = converter.fromPlain(fields);
    if (plain) return validateValue(plain, this.#schema, this.part, this.#subject, converter);
    return this.#check(
      valuesFor(this.#schema, fields, (ctx as unknown as Exchange).scope.options.fieldLimit),
      converter,
    );
  }

  /** The parsers of Express and Koa turn an empty body into `{}`, which would hide from a schema that the body was omitted. */
  #checkJson(req: HttpRequest, value: unknown): unknown {
    const isMadeUp = req.raw.headers["content-length"] === "0" && isObject(value) && Object.keys(value).length === 0;
    return this.#check(isMadeUp && acceptsAtOnce(this.#schema, undefined) ? undefined : value);
  }

  #checkForm(ctx: Context, fields: [string, unknown][]): unknown {
    refuseIfFilesTaken(ctx.req, this.#schema, fields);
    return fields.every((field) => typeof field[1] === "string")
      ? this.#checkFields(ctx, fields)
      : this.#checkWithFiles(ctx, fields);
  }

  /** A browser sends a `Blob` of JSON as a file. */
  async #checkWithFiles(ctx: Context, fields: [string, unknown][]): Promise<unknown> {
    const jsonFiles = new Map<unknown, string>();
    for (const value of fields.flatMap(([, values]) => values)) {
      if (value instanceof File && /^application\/json\b/.test(value.type)) jsonFiles.set(value, await value.text());
    }
    const filled = fields.filter(([, value]) => !isBlankFile(value));
    return this.#checkFields(ctx, filled, new SchemaConverter(this.#schema, { jsonFiles }));
  }

  /** A request may omit its body if the schema accepts `undefined`. `error` is why the body could not be read. */
  async #checkAbsent(req: HttpRequest, error: unknown): Promise<unknown> {
    if (!(await isForLackOfBody(error, req))) throw error;
    try {
      return await this.#check(undefined);
    } catch {
      throw error;
    }
  }
}

function isForm(req: HttpRequest, { json, form }: RequestSchemas): boolean {
  return form !== undefined && (!json || FORM_TYPE.test(req.header("content-type") ?? ""));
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

async function isForLackOfBody(error: unknown, req: HttpRequest): Promise<boolean> {
  if (!(error instanceof HttpError) || (error.status !== 400 && error.status !== 415)) return false;
  const bytes = await req.bytes().catch(() => undefined);
  return bytes?.length === 0;
}
