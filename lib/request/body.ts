import type { IncomingMessage, ServerResponse } from "node:http";
import { Readable } from "node:stream";
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { alreadyRead, collect, discardRest, isTaken, tooLarge } from "../body/collect.js";
import { inflate } from "../body/inflate.js";
import { HttpError } from "../errors/http-error.js";
import { ignore } from "../functions/ignore.js";
import { BodyStream } from "./body-stream.js";
import { charsetOf, decode } from "./charset.js";
import { formToObject, objectToForm, parseForm } from "./form.js";
import { checkSchema } from "./schema.js";

/** How the bytes of a body are read. Where other code may read them too, a reader that shares them is needed. */
export interface BodyReader {
  /** The bytes as they were sent. */
  read(raw: IncomingMessage, res: ServerResponse, limit: number): Promise<Buffer>;
  /** What a parser made of the body, if one has read it. */
  parsed(raw: IncomingMessage): unknown;
  /** Whether a parser had the request, and left its body unread. */
  wasSkipped(raw: IncomingMessage): boolean;
}

export const soleReader: BodyReader = {
  read: (raw, res, limit) => (isTaken(raw) ? Promise.reject(alreadyRead()) : collect(raw, res, limit)),
  parsed: () => undefined,
  wasSkipped: () => false,
};

/** What reading a body depends on. The limits are those of the app that the request is in at the time. */
export interface BodyRules {
  readonly raw: ServerResponse;
  readonly environment: { readonly bodyReader: BodyReader };
  readonly scope: { readonly options: { readonly bodyLimit: number; readonly fieldLimit: number } };
}

/** The body of one request: read at most once, and given in any form as often as it is wanted. */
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
    const value = parsed === undefined ? this.#readJson() : this.#jsonOf(parsed);
    return schema === undefined ? value : value.then((json) => checkSchema(json, schema, "json"));
  }

  async form(schema?: StandardSchemaV1): Promise<unknown> {
    const { fieldLimit } = this.#rules.scope.options;
    const parsed = this.#reader.parsed(this.#raw);
    if (typeof parsed === "object" && !Buffer.isBuffer(parsed)) {
      return schema === undefined ? objectToForm(parsed, fieldLimit) : checkSchema(parsed, schema, "form");
    }
    const bytes = typeof parsed === "string" ? this.bytes().catch(() => Buffer.from(parsed)) : this.bytes();
    const form = await parseForm(await bytes, this.#raw.headers["content-type"], fieldLimit);
    return schema === undefined ? form : checkSchema(formToObject(form), schema, "form");
  }

  stream(): Readable {
    if (!this.#sent && !isTaken(this.#raw)) this.#stream ??= new BodyStream(this.#raw, this.#rules.raw);
    return this.#stream ?? Readable.from(this.#again(), { objectMode: false }).on("error", ignore);
  }

  async *#again(): AsyncGenerator<Buffer> {
    yield await this.#read();
  }

  #readJson(): Promise<unknown> {
    const wasSkipped = this.#reader.wasSkipped(this.#raw);
    return this.#inflated().then((bytes) => {
      if (wasSkipped && bytes.length > 0) expectJsonType(this.#raw.headers["content-type"]);
      return parseJson(this.#decode(bytes));
    });
  }

  /** A parser may have kept the body as bytes or text. But a JSON parser can give a string too. */
  async #jsonOf(parsed: unknown): Promise<unknown> {
    if (typeof parsed !== "string") return Buffer.isBuffer(parsed) ? parseJson(this.#decode(parsed)) : parsed;
    const sent = this.#inflated().then((bytes) => this.#decode(bytes));
    return parsed === (await sent.catch(() => parsed)) ? parseJson(parsed) : parsed;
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

/** Only as every parser knows it: one may skip a body whose type has a malformed parameter. */
const JSON_TYPE = /^application\/json(?: *; *[\w-]+=(?:[\w.+-]+|"[\w .+-]*"))*$/i;

/** Middleware behind a parser checks only what that parsed. JSON that is sent as text would get past the check. */
function expectJsonType(type = ""): void {
  if (JSON_TYPE.test(type)) return;
  throw new HttpError(415, `The request body needs the Content-Type application/json, not "${type}"`);
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (cause) {
    const fault = text.trim() ? `is not valid JSON: ${(cause as Error).message}` : "is empty, but JSON was expected";
    throw new HttpError(400, `The request body ${fault}`, { cause });
  }
}
