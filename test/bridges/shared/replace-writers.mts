import { afterTest } from "../../support/hooks.mjs";

/** Until the test is over, `write` and `end` on this prototype pass each chunk through `change`. */
export function replaceWriters(prototype, change, names = ["write", "end"]) {
  for (const name of names) {
    const [method, wasOwn] = [prototype[name], Object.hasOwn(prototype, name)];
    afterTest(() => (wasOwn ? Reflect.set(prototype, name, method) : Reflect.deleteProperty(prototype, name)));
    prototype[name] = function (chunk, ...rest) {
      return method.call(this, typeof chunk === "string" || Buffer.isBuffer(chunk) ? change(chunk) : chunk, ...rest);
    };
  }
}

export const mask = (chunk) => `${chunk}`.replaceAll("secret", "******");
export const maskStrings = (chunk) => (typeof chunk === "string" ? mask(chunk) : chunk);
export const lengthen = (chunk) => `${chunk}`.replaceAll("secret", "[not a secret]");
