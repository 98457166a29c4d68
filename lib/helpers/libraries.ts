// The libraries that the helpers use. Each is loaded when it is first called for. They are left out of the
// declarations, since users do not have their types.

/** @internal */
export const cookie = lazily<typeof import("cookie")>(() => require("cookie"));
/** @internal */
export const cookieSignature = lazily<typeof import("cookie-signature")>(() => require("cookie-signature"));
/** @internal */
export const contentDisposition = lazily<typeof import("content-disposition")>(() => require("content-disposition"));
/** @internal */
export const mimeTypes = lazily<typeof import("mime-types")>(() => require("mime-types"));
/** @internal */
export const rangeParser = lazily<typeof import("range-parser")>(() => require("range-parser"));

function lazily<Library>(load: () => Library): () => Library {
  let library: Library | undefined;
  return () => (library ??= load());
}
