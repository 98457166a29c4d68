// Lists the routes of an app and its nested apps, without running a link.
import type { Token } from "path-to-regexp";
import { joinPaths, withoutFinalSlash } from "../../http/url.js";
import type { Step } from "../chain/step.js";
import { type MatchOptions, type Pattern, parsePattern } from "../router/pattern.js";
import { type AppRuntime, runtimeOf } from "./runtime.js";

/** One method of one route. */
export interface RouteInfo {
  /** In upper case, or `"ALL"`. */
  readonly method: string;
  /** The route's pattern, including its prefixes. */
  readonly path: string;
}

export interface RouteWithSteps extends RouteInfo {
  /** Every step that its requests run, in order: those of earlier `use` calls that cover the route, then its own. */
  readonly steps: readonly Step[];
  /**
   * The `steps` that its own app or an enclosing app registered. The rest belong to apps that merely come before it.
   */
  readonly ownSteps: readonly Step[];
  /** The steps of those `use` calls, each with the whole pattern of its prefix. */
  readonly uses: readonly { readonly step: Step; readonly prefix: string }[];
  /** The apps that it is inside, outermost first. */
  readonly apps: readonly AppRuntime[];
  /** The tokens of `path`, since patterns that are each valid may not parse once they are joined. */
  readonly tokens: readonly Token[];
}

/** Steps that `use` registered, and the prefixes that they are under, outermost first. */
interface PrefixedStep {
  readonly prefixes: readonly Pattern[];
  readonly step: Step;
  readonly app: AppRuntime;
}

const LENIENT: MatchOptions = { caseSensitive: false, strict: false };

/** Every route, in the order that requests reach them. */
export function listRoutes(outermost: AppRuntime): RouteWithSteps[] {
  const routes: RouteWithSteps[] = [];
  const covers: PrefixedStep[] = [];
  const visit = (app: AppRuntime, outerApps: readonly AppRuntime[], outer: readonly Pattern[]): void => {
    const apps = [...outerApps, app];
    for (const layer of app.router.layers) {
      if (layer.methods) {
        const path = joinPaths(joinPrefixes(outer), layer.pattern.text);
        const before = covers.filter(({ prefixes }) => isUnder(path, prefixes));
        const steps = [...before.map(({ step }) => step), ...layer.steps];
        const own = before.filter((cover) => apps.includes(cover.app));
        const ownSteps = [...own.map(({ step }) => step), ...layer.steps];
        const uses = before.map(({ step, prefixes }) => ({ step, prefix: joinPrefixes(prefixes) }));
        const tokens = joinTokens(outer, layer.pattern);
        for (const method of new Set(layer.methods)) routes.push({ method, path, steps, ownSteps, uses, apps, tokens });
        continue;
      }
      const prefixes = layer.pattern ? [...outer, layer.pattern] : outer;
      for (const step of layer.steps) {
        const nested = runtimeOf(step);
        if (nested) visit(nested, apps, prefixes);
        else covers.push({ prefixes, step, app });
      }
    }
  };
  visit(outermost, [], []);
  return routes;
}

function joinPrefixes(prefixes: readonly Pattern[]): string {
  return prefixes.map(({ text }) => withoutFinalSlash(text)).join("");
}

/** The route's own `tokens` lack a final slash, which a strict route needs, so its text is parsed again. */
function joinTokens(prefixes: readonly Pattern[], { text }: Pattern): Token[] {
  const outer = prefixes.flatMap(({ tokens }) => tokens);
  return outer.length > 0 && text === "/" ? outer : [...outer, ...parsePattern(text)];
}

/**
 * Matches a route's pattern as if it were a path, so that a param in a prefix covers any segment, and a literal only
 * itself.
 */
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
