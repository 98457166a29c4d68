// The routes of an app and of those nested in it, found without running a link.
import { joinPatterns } from "../chain/exchange.js";
import type { Step } from "../chain/step.js";
import { withoutFinalSlash } from "../http/target.js";
import type { MatchOptions, Pattern } from "../router/pattern.js";
import { type AppRuntime, runtimeOf } from "./runtime.js";

/** One method of one route. */
export interface RouteInfo {
  /** In upper case, or `"ALL"`. */
  readonly method: string;
  /** The pattern, behind those of its prefixes. */
  readonly path: string;
}

export interface RouteWithSteps extends RouteInfo {
  /** All that its requests meet, in order: the steps of the `use` calls before it that cover it, and then its own. */
  readonly steps: readonly Step[];
}

/** Steps that `use` registered, and the prefixes that they are under, outermost first. */
interface Cover {
  readonly prefixes: readonly Pattern[];
  readonly step: Step;
}

const LENIENT: MatchOptions = { caseSensitive: false, strict: false };

/** Every route, in the order that requests reach them. */
export function listRoutes(app: AppRuntime): RouteWithSteps[] {
  const routes: RouteWithSteps[] = [];
  const covers: Cover[] = [];
  const visit = ({ router }: AppRuntime, outer: readonly Pattern[]): void => {
    for (const layer of router.layers) {
      if (layer.methods) {
        const path = joinPatterns(outer.map(({ text }) => withoutFinalSlash(text)).join(""), layer.pattern.text);
        const before = covers.filter(({ prefixes }) => isUnder(path, prefixes)).map(({ step }) => step);
        for (const method of layer.methods) routes.push({ method, path, steps: [...before, ...layer.steps] });
        continue;
      }
      const prefixes = layer.pattern ? [...outer, layer.pattern] : outer;
      for (const step of layer.steps) {
        const nested = runtimeOf(step);
        if (nested) visit(nested, prefixes);
        else covers.push({ prefixes, step });
      }
    }
  };
  visit(app, []);
  return routes;
}

/** Takes a route's pattern for a path, so that a param of a prefix covers any segment, and a literal only itself. */
function isUnder(pattern: string, prefixes: readonly Pattern[]): boolean {
  let rest = pattern;
  return prefixes.every((prefix) => {
    const written = withoutFinalSlash(prefix.text);
    const isSpelledAlike = rest.startsWith(written) && /^(?:$|\/|\{\/)/.test(rest.slice(written.length));
    const taken = isSpelledAlike ? written : prefix.match(rest, LENIENT)?.[0];
    rest = rest.slice(withoutFinalSlash(taken ?? "").length) || "/";
    return taken !== undefined;
  });
}
