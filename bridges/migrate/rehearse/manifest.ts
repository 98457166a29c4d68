import { readFileSync } from "node:fs";
import { join } from "node:path";

export function readManifest(): { name: string; version: string } {
  return JSON.parse(readFileSync(join(__dirname, "../../../../package.json"), "utf8"));
}
