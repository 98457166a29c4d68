// Left out of the declarations, since users do not have the types of these libraries.
import { lazily } from "../functions/lazily.js";

/** @internal */
export const mimeTypes = lazily<typeof import("mime-types")>(() => require("mime-types"));
/** @internal */
export const rangeParser = lazily<typeof import("range-parser")>(() => require("range-parser"));
