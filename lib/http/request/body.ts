import type { IncomingMessage, ServerResponse } from "node:http";
import { Readable } from "node:stream";
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { ignore } from "../../functions.js";
import { alreadyRead, collect, discardRest, isTaken, tooLarge } from "../body/collect.js";
import { inflate } from "../body/inflate.js";
import { HttpError } from "../errors/http-error.js";
import { BodyStream } from "./body-stream.js";
import { charsetOf, decode } from "./charset.js";
import { flattenFields, formToObject, parseForm, toFormData } from "./form.js";
import { whyNotJson } from "./json-rules.js";
import { checkSchema } from "./schema.js";

/** How the bytes of a body are read. Where other code may read them too, a reader that shares them is needed. */
export interface BodyReader {
  /** The bytes as they were sent. */
  read(raw: IncomingMessage, res: ServerResponse, limit: number): Promise<Buffer>;
  /** Returns the result of a body parser, or `undefined` if none has read the body. */
  parsed(raw: IncomingMessage): unknown;
  /** If a body parser ran but skipped the body, returns the likely reason. */
  skippedFor(raw: IncomingMessage): "type" | "method" | undefined;
  /** Returns each framework's parsed query, including any changes by middleware. */
  queries(raw: IncomingMessage): readonly object[];
}

export const soleReader: BodyReader = {
  read: (raw, res, limit) => (isTaken(raw) ? Promise.reject(alreadyRead()) : collect(raw, res, limit)),
  parsed: () => undefined,
  skippedFor: () => undefined,
  queries: () => [],
};

/** What reading a body depends on. The limits are those of the app that the request is in at the time. */
export interface BodyRules {
  readonly raw: ServerResponse;
  readonly environment: { readonly bodyReader: BodyReader };
  readonly scope: { readonly options: { readonly bodyLimit: number; readonly fieldLimit: number } };
}

/** The body of one request. It is read at most once, and can then be returned in any form, any number of times. */
export class Body {
  readonly #raw: IncomingMessage;
  readonly #rules: BodyRules;
  readonly #reader: BodyReader;
  #sent: Promise<Buffer> | undefined;
  #stream: Readable | undefined;

  constructor(raw: IncomingMessage, rules: BodyRules) {
    this.#raw = raw;
    this.#rules = rules;
    this.#reader = rules.environment.bodyReader;
  }

  bytes(): Promise<Buffer> {
    const parsed = this.#reader.parsed(this.#raw);
    return Buffer.isBuffer(parsed) ? this.#inflated().catch(() => parsed) : this.#inflated();
  }

  async text(): Promise<string> {
    const parsed = this.#reader.parsed(this.#raw);
    if (typeof parsed === "string") return parsed;
    return this.#decode(Buffer.isBuffer(parsed) ? parsed : await this.#inflated());
  }

  json(schema?: StandardSchemaV1): Promise<unknown> {
    const parsed = this.#reader.parsed(this.#raw);
    const refusal = whyNotJson(this.#raw, parsed, this.#reader);
    const value = refusal ? this.#refuseUnlessEmpty(refusal, parsed) : this.#readJson(parsed);
    return schema === undefined ? value : value.then((json) => checkSchema(json, schema, "json"));
  }

  async form(schema?: StandardSchemaV1): Promise<unknown> {
    const parsed = this.#parsedForm();
    if (parsed === undefined)
      return schema !== undefined
        ? checkSchema(formToObject(await this.fields()), schema, "form")
        : toFormData(await this.fields());
    return schema !== undefined
      ? checkSchema(parsed, schema, "form")
      : toFormData(flattenFields(parsed, this.#rules.scope.options.fieldLimit));
  }

  /** A form's names and values. Those of an earlier parser may be nested. */
  fields(): Promise<[name: string, value: unknown][]> {
    const [object, parsed] = [this.#parsedForm(), this.#reader.parsed(this.#raw)];
    if (object !== undefined) return Promise.resolve(Object.entries(object ?? {}));
    const { fieldLimit } = this.#rules.scope.options;
    const reading = typeof parsed === "string" ? this.bytes().catch(() => Buffer.from(parsed)) : this.bytes();
    return reading.then((bytes) => parseForm(bytes, this.#raw.headers["content-type"], fieldLimit));
  }

  #parsedForm(): object | null | undefined {
    const parsed = this.#reader.parsed(this.#raw);
    return typeof parsed === "object" && !Buffer.isBuffer(parsed) ? parsed : undefined;
  }

  stream(): Readable {
    if (!this.#sent && !isTaken(this.#raw)) this.#stream ??= new BodyStream(this.#raw, this.#rules.raw);
    return this.#stream ?? Readable.from(this.#again(), { objectMode: false }).on("error", ignore);
  }

  async *#again(): AsyncGenerator<Buffer> {
    yield await this.#read();
  }

  #readJson(parsed: unknown): Promise<unknown> {
    if (parsed !== undefined && !Buffer.isBuffer(parsed)) return Promise.resolve(parsed);
    return (parsed ? Promise.resolve(parsed) : this.#inflated()).then((bytes) => parseJson(this.#decode(bytes)));
  }

  async #refuseUnlessEmpty(refusal: string, parsed: unknown): Promise<unknown> {
    const isEmpty = parsed === undefined ? (await this.#inflated()).length === 0 : parsed === "";
    if (isEmpty) return parseJson("");
    throw new HttpError(415, refusal);
  }

  #decode(bytes: Buffer): string {
    return decode(bytes, charsetOf(this.#raw.headers["content-type"]));
  }

  #inflated(): Promise<Buffer> {
    const encoding = this.#raw.headers["content-encoding"];
    const { bodyLimit } = this.#rules.scope.options;
    return encoding ? this.#read().then((sent) => inflate(sent, encoding, bodyLimit)) : this.#read();
  }

  #read(): Promise<Buffer> {
    const { raw: res, scope } = this.#rules;
    const { bodyLimit } = scope.options;
    if (this.#stream) return Promise.reject(alreadyRead());
    if (Number(this.#raw.headers["content-length"]) > bodyLimit) {
      discardRest(this.#raw, res);
      return Promise.reject(tooLarge(bodyLimit));
    }
    this.#sent ??= this.#reader.read(this.#raw, res, bodyLimit);
    return this.#sent;
  }
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (cause) {
    const fault = text.trim() ? `is not valid JSON: ${(cause as Error).message}` : "is empty, but JSON was expected";
    throw new HttpError(400, `The request body ${fault}`, { cause });
  }
}
