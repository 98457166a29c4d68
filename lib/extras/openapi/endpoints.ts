// Maps an app's routes to OpenAPI paths and methods. OpenAPI has one operation for each path and method, and its paths
// have no optional parts or wildcards. An app may have several routes for one operation, or one route for several.

import type { Group, Token } from "path-to-regexp";
import type { RouteWithSteps } from "../../core/app/route-list.js";
import { DEFAULT_OPTIONS } from "../../core/chain/environment.js";
import { STAR } from "../../core/router/pattern.js";
import { ALL } from "../../core/router/router.js";
import type { RequestSchemas } from "../validate/parts.js";
import { Validation } from "../validate/validate.js";
import { unusedName } from "./components.js";
import { combine, Description, type OperationOptions } from "./operation.js";
import type { Method } from "./types.js";

const METHODS: readonly Method[] = ["get", "put", "post", "delete", "options", "head", "patch", "trace"];

/** All that is known of one method of one path. */
export interface Endpoint {
  readonly path: string;
  readonly method: Method;
  /** The index of its route among the app's routes. */
  readonly order: number;
  /** The names of the params in `path`. They are those of the first route that has this path. */
  readonly names: readonly string[];
  readonly form: PathForm;
  readonly options: OperationOptions;
  readonly checks: readonly Check[];
}

/** The schemas of a `validate` link, and the path as the link's route has it. */
export interface Check {
  readonly schemas: RequestSchemas;
  readonly form: PathForm;
  /** Whether its 400 is sent as problem details rather than text. */
  readonly isProblem: boolean;
}

interface Candidate {
  readonly route: RouteWithSteps;
  readonly order: number;
  readonly form: PathForm;
  readonly options: OperationOptions;
}

type PlainToken = Exclude<Token, Group>;

/** One expansion of a pattern, with each optional part either present or left out. */
interface PathForm {
  /** The path with `{}` for each param. To OpenAPI, paths that have the same outline are the same path. */
  readonly outline: string;
  /** Its params in order, by the names that the route has for them. */
  readonly params: readonly { readonly name: string; readonly isWildcard: boolean }[];
}

export function listEndpoints(routes: readonly RouteWithSteps[]): Endpoint[] {
  const byOutline = new Map<string, Candidate[]>();
  for (const [order, route] of routes.entries()) {
    const options = combine(route.ownSteps.filter((step) => step instanceof Description));
    for (const form of formsOf(route.tokens)) {
      byOutline.set(form.outline, [...(byOutline.get(form.outline) ?? []), { route, order, form, options }]);
    }
  }
  return [...byOutline.values()].flatMap(endpointsAtPath);
}

function endpointsAtPath(candidates: readonly Candidate[]): Endpoint[] {
  const chosen = new Map<Method, Candidate>();
  // A route for every method is mostly a guard or a fallback, so one that names the method describes it better.
  const named = new Set(candidates.map(({ route }) => route.method));
  for (const candidate of candidates) {
    for (const method of METHODS) {
      const name = method.toUpperCase();
      if (candidate.route.method === (named.has(name) ? name : ALL) && !chosen.has(method))
        chosen.set(method, candidate);
    }
  }
  const shown = [...chosen].filter(([, { options }]) => !options.hidden);
  const [first] = shown;
  if (!first) return [];
  const template = templateOf(first[1].form);
  return shown.map(([method, candidate]) => {
    const guards = candidates.slice(0, candidates.indexOf(candidate)).filter(({ route }) => route.method === ALL);
    const { order, form, options } = candidate;
    return { ...template, method, order, form, options, checks: [...guards, candidate].flatMap(checksOf) };
  });
}

function checksOf({ route, form }: Candidate): Check[] {
  const { format } = route.apps.reduce((outer, app) => app.optionsInside(outer), DEFAULT_OPTIONS);
  const isProblem = format?.problemDetails === true;
  return route.steps.filter((step) => step instanceof Validation).map(({ schemas }) => ({ schemas, form, isProblem }));
}

/** A form for each choice of the optional parts, the fullest first. */
function formsOf(tokens: readonly Token[]): PathForm[] {
  const forms = new Map<string, PathForm>();
  for (const plain of expand(tokens)) {
    const written = plain.map((token) => (token.type === "text" ? encode(token.value) : "{}")).join("");
    const outline = written.startsWith("/") ? written : `/${written}`;
    const params = plain
      .filter((token) => token.type !== "text")
      .map(({ name, type }) => ({ name, isWildcard: type === "wildcard" }));
    // In `{/:a}{/:b}` a single segment is always `a`.
    if (!forms.has(outline)) forms.set(outline, { outline, params });
  }
  return [...forms.values()];
}

/** Returns a form's path template and param names. The names are unique, and have only characters that tools allow. */
function templateOf({ outline, params }: PathForm): { path: string; names: string[] } {
  const names: string[] = [];
  // Of two params with one name, the route sees the later. So that one keeps the name.
  for (const { name } of params.toReversed()) {
    const plain = name === STAR ? "wildcard" : name.replace(/[^\p{ID_Continue}$-]/gu, "_");
    names.unshift(unusedName(plain, (candidate) => names.includes(candidate)));
  }
  let at = 0;
  return { path: outline.replaceAll("{}", () => `{${names[at++]}}`), names };
}

function expand(tokens: readonly Token[]): PlainToken[][] {
  let forms: PlainToken[][] = [[]];
  for (const token of tokens) {
    const endings = token.type === "group" ? choicesOf(token) : [[token]];
    forms = forms.flatMap((start) => endings.map((ending) => [...start, ...ending]));
  }
  return forms;
}

/**
 * A final `*` is parsed as a group, since it may match an empty string. Its author means one path, so it is not
 * expanded.
 */
function choicesOf({ tokens }: Group): PlainToken[][] {
  const [first] = tokens;
  const isFinalStar = tokens.length === 1 && first?.type === "wildcard" && first.name === STAR;
  return isFinalStar ? [[first]] : [...expand(tokens), []];
}

/** Braces would be read as a param, and `?` or `#` as the end of the path. */
function encode(text: string): string {
  return text.replace(/[^!-~]+|[{}?#]/g, encodeURIComponent);
}
