// The libraries that the helpers use. Each is loaded when it is first called for.
export const cookie = lazily<typeof import("cookie")>(() => require("cookie"));
export const cookieSignature = lazily<typeof import("cookie-signature")>(() => require("cookie-signature"));
export const contentDisposition = lazily<typeof import("content-disposition")>(() => require("content-disposition"));
export const mimeTypes = lazily<typeof import("mime-types")>(() => require("mime-types"));
export const rangeParser = lazily<typeof import("range-parser")>(() => require("range-parser"));

function lazily<Library>(load: () => Library): () => Library {
  let library: Library | undefined;
  return () => (library ??= load());
}
