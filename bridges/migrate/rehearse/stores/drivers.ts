// ratpack has no database driver of its own. It uses the service's.
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { attempt } from "../../../../lib/http/errors/thrown.js";
import { Refusal } from "../refusal.js";

/** Packages that bring a driver with them, which may not be at the top of `node_modules`. */
const CARRIERS = ["mongoose", "pg-promise", "connect-sqlite3"];

export interface Driver<Exports> {
  readonly name: string;
  readonly exports: Exports;
  /** Loads a package as the driver itself would. */
  readonly require: NodeJS.Require;
}

/** The first of these that the service has loaded, or else that it has installed. */
export function loadDriver<Exports>(names: readonly string[], from: string): Driver<Exports> {
  const found = findInstalled(names, from);
  const [name, file] = found.find(([, one]) => one in require.cache) ?? found[0] ?? [];
  if (name && file) return { name, exports: require(file), require: createRequire(file) };
  throw new Refusal(
    `This store needs the package ${names.join(" or ")}. Install it with: npm install --save-dev ${names[0]}`,
  );
}

/** The name and main file of each of these packages that the service can load. */
export function findInstalled(names: readonly string[], from: string): [name: string, file: string][] {
  const resolve = (name: string, file: string): string[] => {
    const path = attempt(() => createRequire(file).resolve(name));
    return path ? [path] : [];
  };
  const starts = [join(dirname(from), "index.js"), join(process.cwd(), "index.js")];
  const places = [...starts.flatMap((start) => CARRIERS.flatMap((name) => resolve(name, start))), ...starts];
  return names.flatMap((name) =>
    places.flatMap((place) => resolve(name, place)).map((file): [string, string] => [name, file]),
  );
}

/** A URL with no user, password or options. */
export function withoutCredentials(url: string): string {
  return url.replace(/\/\/[^/]*@/, "//").replace(/\?.*/s, "");
}

export function portOf(url: string, standard: number): number {
  return Number(/:(\d+)(?:[/,]|$)/.exec(withoutCredentials(url))?.[1] ?? standard);
}
