// fetch() decodes a compressed body, yet keeps the headers of its encoded form. It does so only if it
// knows every coding that the response names, and otherwise leaves the bytes as they are.
import zlib from "node:zlib";
import { dropHeaders, HeaderMap, type HeaderStore, HOP_BY_HOP } from "./headers.js";

/** The headers of a web `Response` that are true of its body, and fit to be sent on. */
export function headersOfFetched(response: Response): HeaderStore {
  const headers = new HeaderMap(response.headers);
  dropHeaders(headers, HOP_BY_HOP);
  const codings = response.headers.get("content-encoding")?.toLowerCase().split(",");
  // Only a response that came from fetch() has a URL.
  if (response.url && codings?.every((coding) => isDecoded(coding.trim()))) {
    dropHeaders(headers, ["content-encoding", "content-length"]);
  }
  return headers;
}

function isDecoded(coding: string): boolean {
  if (coding !== "zstd") return ["gzip", "x-gzip", "deflate", "br"].includes(coding);
  // Node's fetch is undici, which learned zstd in 7.11. Other runtimes have their own.
  const [major = 99, minor = 0] = process.versions.undici?.split(".").map(Number) ?? [];
  return "createZstdDecompress" in zlib && (major > 7 || (major === 7 && minor >= 11));
}
