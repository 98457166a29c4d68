// The tricks in this folder help only before Node 24, and run only there. They can be deleted together.

/** Bun and Deno give a Node version too. */
export const IS_BEFORE_NODE_24 =
  Number.parseInt(process.versions.node, 10) < 24 && !process.versions.bun && !process.versions.deno;
