// Loads the user's module, and calls its `setUp`.
import { existsSync } from "node:fs";
import { pathToFileURL } from "node:url";
import type { Ignore } from "../../compare/ignore.js";
import type { Migration } from "../../migration.js";
import { Refusal, refuseProduction } from "../refusal.js";
import type { Stub } from "./faults.js";

/** What `setUp` returns. */
export interface Rehearsal {
  readonly app: unknown;
  readonly move?: Migration;
  readonly stores?: readonly unknown[];
  readonly state?: () => unknown;
  readonly ignore?: Ignore;
}

export async function callSetUp(
  file: string,
  side: string,
  stub: (name: string, result?: unknown) => Stub,
): Promise<Rehearsal> {
  if (!existsSync(file)) throw new Refusal(`There is no file ${file}`);
  const loaded = await import(pathToFileURL(file).href).catch((error) => {
    if (error?.code !== "ERR_UNKNOWN_FILE_EXTENSION") throw error;
    throw new Refusal(`${error.message}. For TypeScript, give your loader to Node: NODE_OPTIONS="--import tsx".`);
  });
  // A compiler may have put the default export inside CommonJS's.
  const setUp: unknown = loaded.default?.default ?? loaded.default;
  if (typeof setUp !== "function") throw new Refusal(`${file} must have a function as its default export: setUp(side)`);
  // The app may set NODE_ENV from a file as it loads.
  refuseProduction();
  const rehearsal: Rehearsal = (await setUp(side, { stub })) ?? {};
  refuseProduction();
  if (rehearsal.state !== undefined && typeof rehearsal.state !== "function")
    throw new Refusal("state must be a function, which gives named lists of rows");
  if (rehearsal.stores !== undefined && !Array.isArray(rehearsal.stores))
    throw new Refusal("stores must be an array, such as [process.env.DATABASE_URL]");
  if ("store" in rehearsal) throw new Refusal("setUp gave store, but the name is stores, and it takes an array");
  return rehearsal;
}

export function mergeIgnores(a: Ignore = {}, b: Ignore = {}): Ignore {
  const join = <Item>(one: readonly Item[] = [], other: readonly Item[] = []): Item[] => [one, other].flat();
  return {
    headers: join(a.headers, b.headers),
    fields: join(a.fields, b.fields),
    text: join(a.text, b.text),
    order: join(a.order, b.order),
  };
}
