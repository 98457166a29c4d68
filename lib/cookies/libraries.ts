// Left out of the declarations, since users do not have the types of these libraries.
import { lazily } from "../functions/lazily.js";

/** @internal */
export const cookie = lazily<typeof import("cookie")>(() => require("cookie"));
/** @internal */
export const cookieSignature = lazily<typeof import("cookie-signature")>(() => require("cookie-signature"));
