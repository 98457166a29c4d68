import { lazily } from "../../functions.js";

const contentDisposition = lazily<typeof import("content-disposition")>(() => require("content-disposition"));

/** The plain `filename` is kept to ASCII, since Node garbles other bytes in this header. `filename*` has the real name. */
export function attachment(name: string): string {
  return contentDisposition()(wellFormed(name) || undefined, { fallback: name.replace(/[^ -~]/g, "?") });
}

/** Replaces lone surrogates, such as `slice` may leave of an emoji. `encodeURIComponent` throws on them. */
export function wellFormed(text: string): string {
  return text.replace(/\p{Surrogate}/gu, "\uFFFD");
}
