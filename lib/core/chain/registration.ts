// Turns links into steps at registration, which is when a mistake is cheapest to find.
import { inspect } from "node:util";
import { describeLink, isLinked, STEPS } from "../../link.js";
import { Handler } from "./handler.js";
import type { Step } from "./step.js";

/** `caller` names the call in error messages. */
export function toSteps(links: readonly unknown[], caller: string): Step[] {
  return links.flatMap((link) => {
    if (isLinked(link)) return link[STEPS] as readonly Step[];
    if (typeof link === "function" && link.length <= 1) return new Handler(link as () => unknown);
    throw new TypeError(`${caller}: ${whyNotALink(link)}`);
  });
}

export function expectFunction(link: unknown, maker: string, parameters: string): void {
  if (typeof link !== "function")
    throw new TypeError(`${maker}() takes a function of ${parameters}, not ${show(link)}`);
}

function whyNotALink(link: unknown): string {
  if (typeof link === "function") {
    const fix =
      link.length === 2
        ? 'If it is Koa middleware, wrap it in fromKoa() from "ratpack-ts/koa". If it is a native (ctx, next) link, ' +
          "wrap it in around(). If it is an Express (req, res) handler, wrap it in fromExpress()."
        : 'If it is Express middleware, wrap it in fromExpress() from "ratpack-ts/express".';
    return `${describeLink(link)} takes ${link.length} arguments, but a link takes one context. ${fix}`;
  }
  if (Array.isArray(link)) return "An array is not a link. Spread it, or give it to fromExpress() or fromKoa().";
  const fix = "A link is a function of one context, an App, or what compose(), around(), recover() or a bridge made.";
  return `${show(link)} is not a link. ${fix}${typeof link === "object" && link ? " A Koa app needs fromKoa()." : ""}`;
}

function show(value: unknown): string {
  return inspect(value, { depth: 0, breakLength: Number.POSITIVE_INFINITY, maxStringLength: 60 });
}
