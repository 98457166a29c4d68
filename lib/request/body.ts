import type { IncomingMessage, ServerResponse } from "node:http";
import { Readable } from "node:stream";
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { ignore } from "../http/closing.js";
import { alreadyRead, type BodySource, cutShort, discardRest, isTaken, tooLarge } from "../http/collect.js";
import { HttpError } from "../http/http-error.js";
import { inflate } from "../http/inflate.js";
import { charsetOf, decode } from "./charset.js";
import { fieldsOf, formOf, parseForm } from "./form.js";
import { validate } from "./schema.js";

/** What reading a body depends on. */
export interface BodyRules {
  readonly out: ServerResponse;
  readonly bodyLimit: number;
  readonly bodySource: BodySource;
}

/** The body of one request: read at most once, and given in any form as often as it is wanted. */
export class Body {
  readonly #raw: IncomingMessage;
  readonly #rules: BodyRules;
  #sent: Promise<Buffer> | undefined;
  #stream: Readable | undefined;

  constructor(raw: IncomingMessage, rules: BodyRules) {
    this.#raw = raw;
    this.#rules = rules;
  }

  bytes(): Promise<Buffer> {
    const parsed = this.#parsed();
    return Buffer.isBuffer(parsed) ? this.#inflated().catch(() => parsed) : this.#inflated();
  }

  async text(): Promise<string> {
    const parsed = this.#parsed();
    if (typeof parsed === "string") return parsed;
    return this.#decode(Buffer.isBuffer(parsed) ? parsed : await this.#inflated());
  }

  async json(schema?: StandardSchemaV1): Promise<unknown> {
    let value = this.#parsed();
    if (value === undefined) value = parseJson(this.#decode(await this.#inflated()));
    else if (await this.#isUnparsed(value)) value = parseJson(await this.text());
    return schema === undefined ? value : validate(value, schema);
  }

  async form(schema?: StandardSchemaV1): Promise<unknown> {
    const parsed = this.#parsed();
    if (typeof parsed === "object" && !Buffer.isBuffer(parsed)) {
      return schema === undefined ? formOf(parsed) : validate(parsed, schema);
    }
    const bytes = typeof parsed === "string" ? this.bytes().catch(() => Buffer.from(parsed)) : this.bytes();
    const form = await parseForm(await bytes, this.#raw.headers["content-type"]);
    return schema === undefined ? form : validate(fieldsOf(form), schema);
  }

  stream(): Readable {
    if (this.#stream) return this.#stream;
    const wasRead = this.#sent !== undefined || isTaken(this.#raw);
    // Not the request itself: a pipeline that failed would destroy that, and the connection with it.
    const stream = Readable.from(wasRead ? this.#again() : this.#live(), { objectMode: false }).on("error", ignore);
    if (!wasRead) this.#stream = stream;
    return stream;
  }

  async *#again(): AsyncGenerator<Buffer> {
    yield await this.#read();
  }

  async *#live(): AsyncGenerator<Buffer> {
    discardRest(this.#raw, this.#rules.out);
    try {
      yield* this.#raw.iterator({ destroyOnReturn: false });
    } catch (error) {
      if (!this.#raw.aborted) throw error;
    }
    if (this.#raw.aborted && (this.#raw.httpVersionMajor > 1 || !this.#raw.readableEnded)) throw cutShort();
  }

  #parsed(): unknown {
    return this.#rules.bodySource.parsed(this.#raw);
  }

  /** Whether another reader kept the body as bytes or text. A JSON parser can give a string too. */
  async #isUnparsed(parsed: unknown): Promise<boolean> {
    if (typeof parsed !== "string") return Buffer.isBuffer(parsed);
    const sent = this.#inflated().then((bytes) => this.#decode(bytes));
    return parsed === (await sent.catch(() => parsed));
  }

  #decode(bytes: Buffer): string {
    return decode(bytes, charsetOf(this.#raw.headers["content-type"]));
  }

  #inflated(): Promise<Buffer> {
    const encoding = this.#raw.headers["content-encoding"];
    return encoding ? this.#read().then((sent) => inflate(sent, encoding, this.#rules.bodyLimit)) : this.#read();
  }

  #read(): Promise<Buffer> {
    const { out, bodyLimit, bodySource } = this.#rules;
    if (this.#stream) return Promise.reject(alreadyRead());
    if (Number(this.#raw.headers["content-length"]) > bodyLimit) {
      discardRest(this.#raw, out);
      return Promise.reject(tooLarge(bodyLimit));
    }
    this.#sent ??= bodySource.read(this.#raw, out, bodyLimit);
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
