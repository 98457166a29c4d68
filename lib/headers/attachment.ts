import { lazily } from "../functions/lazily.js";
import { wellFormed } from "./well-formed.js";

const contentDisposition = lazily<typeof import("content-disposition")>(() => require("content-disposition"));

/** The plain `filename` is kept to ASCII, since Node garbles other bytes in this header. `filename*` has the real name. */
export function attachment(name: string): string {
  return contentDisposition()(wellFormed(name) || undefined, { fallback: name.replace(/[^ -~]/g, "?") });
}
