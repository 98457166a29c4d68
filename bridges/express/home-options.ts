// What native routes take from an Express home app, so that a moved route answers as the old one did.
import { DEFAULT_OPTIONS, type ScopeOptions } from "../../lib/bridge.js";
import type { ExpressApp } from "./apps.js";

export function homeOptions({ settings }: ExpressApp): ScopeOptions {
  const caseSensitive = Boolean(settings["case sensitive routing"]);
  const strict = Boolean(settings["strict routing"]);
  const json = {
    replacer: settings["json replacer"],
    spaces: settings["json spaces"],
    escape: settings["json escape"],
  };
  const format = json.replacer || json.spaces || json.escape ? json : undefined;
  return caseSensitive || strict || format ? { ...DEFAULT_OPTIONS, caseSensitive, strict, format } : DEFAULT_OPTIONS;
}
