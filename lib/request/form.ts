import { Busboy } from "@fastify/busboy";
import { HttpError } from "../http/http-error.js";
import { charsetOf, decode } from "./charset.js";

type Entry = [name: string, value: string | File];

/** `bodyLimit` has already bounded the whole, and the parser would cut a long field short in silence. */
const NO_LIMITS = { fieldSize: Number.POSITIVE_INFINITY, parts: Number.POSITIVE_INFINITY };

export async function parseForm(bytes: Buffer, type = ""): Promise<FormData> {
  const isMultipart = /^\s*multipart\/form-data\b/i.test(type);
  if (!isMultipart && !/^\s*application\/x-www-form-urlencoded\b/i.test(type)) {
    const wanted = "application/x-www-form-urlencoded or multipart/form-data";
    throw new HttpError(415, `A form needs the Content-Type ${wanted}, not "${type}"`);
  }
  return toFormData(isMultipart ? await parseMultipart(bytes, type) : parseUrlencoded(bytes, charsetOf(type)));
}

/** The fields of a form as a plain object. A name that repeats gives an array. */
export function fieldsOf(form: FormData): Record<string, unknown> {
  const fields = new Map<string, unknown[]>();
  for (const [name, value] of form) if (!fields.get(name)?.push(value)) fields.set(name, [value]);
  fields.delete("__proto__");
  return Object.fromEntries([...fields].map(([name, values]) => [name, values.length > 1 ? values : values[0]]));
}

/** The form that another parser's result stands for. Nested objects give names such as `size[width]`. */
export function formOf(fields: unknown): FormData {
  const entriesOf = (name: string, value: unknown): Entry[] => {
    if (value === undefined) return [];
    if (value instanceof Date) return [[name, value.toJSON()]];
    if (typeof value !== "object" || value === null) return [[name, String(value)]];
    return Object.entries(value).flatMap(([key, item]) => {
      const repeats = Array.isArray(value) && typeof item !== "object";
      return entriesOf(repeats ? name : name ? `${name}[${key}]` : key, item);
    });
  };
  return toFormData(entriesOf("", fields));
}

function toFormData(entries: Entry[]): FormData {
  const form = new FormData();
  for (const [name, value] of entries) form.append(name, value);
  return form;
}

function parseUrlencoded(bytes: Buffer, charset: string): Entry[] {
  const isWide = charset.startsWith("utf-16");
  // URLSearchParams reads escapes as UTF-8 only, so they pass through it as they are and are decoded after.
  const text = isWide ? Buffer.from(decode(bytes, charset)) : bytes;
  const escaped = text
    .toString("latin1")
    .replace(/^\xef\xbb\xbf/, "")
    .replaceAll("%", "%25");
  const toByte = (_escape: string, hex: string): string => String.fromCharCode(Number.parseInt(hex, 16));
  const read = (part: string): string =>
    decode(Buffer.from(part.replace(/%([\da-f]{2})/gi, toByte), "latin1"), isWide ? "utf-8" : charset);
  return [...new URLSearchParams(`&${escaped}`)].map(([name, value]) => [read(name), read(value)]);
}

async function parseMultipart(bytes: Buffer, type: string): Promise<Entry[]> {
  // A file's bytes may come after the fields that follow it, so each value is made at the end.
  const parts: { name: string | undefined; value(): Entry[1] }[] = [];
  try {
    await new Promise<void>((resolve, reject) => {
      new Busboy({ headers: { "content-type": type }, limits: NO_LIMITS, defCharset: charsetOf(type) })
        .on("field", (name, text) => parts.push({ name, value: () => text }))
        .on("file", (name, stream, filename, _encoding, type) => {
          const chunks: Buffer[] = [];
          parts.push({ name, value: () => new File(chunks, filename ?? "", { type }) });
          stream.on("data", (chunk: Buffer) => chunks.push(chunk)).on("error", reject);
        })
        .on("error", reject)
        .on("finish", resolve)
        .end(bytes);
    });
    return parts.map(({ name, value }) => {
      if (name === undefined) throw new Error("a part has no name");
      return [name, value()];
    });
  } catch (cause) {
    throw new HttpError(400, `The request body is not a valid multipart form: ${(cause as Error).message}`, { cause });
  }
}
