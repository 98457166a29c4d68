import { promisify } from "node:util";
import zlib from "node:zlib";
import { HttpError } from "../errors/http-error.js";
import { tooLarge } from "./collect.js";

type Decoder = (bytes: Buffer, options: { maxOutputLength: number }) => Promise<Buffer>;

const gunzip: Decoder = promisify(zlib.gunzip);
const inflateWrapped: Decoder = promisify(zlib.inflate);
const inflateBare: Decoder = promisify(zlib.inflateRaw);

const DECODERS = new Map<string, Decoder>([
  ["gzip", gunzip],
  ["x-gzip", gunzip],
  // Some clients leave out the zlib wrapper (RFC 9110, section 8.4.1.2), whose first four bits are 8.
  ["deflate", (bytes, options) => (((bytes[0] ?? 0) & 15) === 8 ? inflateWrapped : inflateBare)(bytes, options)],
  ["br", promisify(zlib.brotliDecompress)],
]);

/** Each layer may inflate to the limit, so their number bounds the work. */
const MAX_LAYERS = 3;

/** Undoes a `Content-Encoding`, giving up as soon as the result passes `limit`. */
export async function inflate(sent: Buffer, encoding: string, limit: number): Promise<Buffer> {
  const names = encoding.split(",").map((name) => name.trim().toLowerCase());
  const layers = names.filter((name) => name && name !== "identity").reverse();
  let bytes = sent;
  for (const name of layers) {
    const decode = DECODERS.get(name);
    if (!decode || layers.length > MAX_LAYERS) {
      const headers = { "Accept-Encoding": "gzip, deflate, br" };
      throw new HttpError(415, `The content encoding "${encoding}" is not supported`, { headers });
    }
    if (bytes.length === 0) break;
    const maxOutputLength = Math.min(Math.max(limit, 1), 2 ** 31);
    bytes = await decode(bytes, { maxOutputLength }).catch((cause: NodeJS.ErrnoException) => {
      if (cause.code === "ERR_BUFFER_TOO_LARGE") throw tooLarge(limit);
      throw new HttpError(400, `The request body is not valid ${name}: ${cause.message}`, { cause });
    });
  }
  return bytes;
}
