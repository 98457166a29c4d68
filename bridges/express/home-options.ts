// What native routes take from an Express home app, so that a moved route answers as the old one did.
import { DEFAULT_OPTIONS, type ScopeOptions } from "../../lib/bridge.js";
import type { ExpressApp } from "./apps.js";

/** Express reads its routing settings once, and its JSON settings for each response. So does this. */
export class HomeOptions implements ScopeOptions {
  readonly bodyLimit = DEFAULT_OPTIONS.bodyLimit;
  readonly fieldLimit = DEFAULT_OPTIONS.fieldLimit;
  readonly secrets = DEFAULT_OPTIONS.secrets;
  readonly caseSensitive: boolean;
  readonly strict: boolean;
  readonly #app: ExpressApp;

  constructor(app: ExpressApp) {
    this.caseSensitive = Boolean(app.settings["case sensitive routing"]);
    this.strict = Boolean(app.settings["strict routing"]);
    this.#app = app;
  }

  get format(): ScopeOptions["format"] {
    const { "json replacer": replacer, "json spaces": spaces, "json escape": escapes } = this.#app.settings;
    return replacer || spaces || escapes ? { replacer, spaces, escape: escapes } : undefined;
  }
}
