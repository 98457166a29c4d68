// OpenAPI has one operation for each path and method. An app may have several routes for one, or one route for several.
import type { RouteWithSteps } from "../app/route-list.js";
import { DEFAULT_OPTIONS } from "../chain/environment.js";
import { ALL } from "../router/router.js";
import type { RequestSchemas } from "../validate/parts.js";
import { Validation } from "../validate/validate.js";
import { combine, Description, type OperationOptions } from "./operation.js";
import { formsOf, type PathForm, templateOf } from "./paths.js";
import type { Method } from "./types.js";

const METHODS: readonly Method[] = ["get", "put", "post", "delete", "options", "head", "patch", "trace"];

/** All that is known of one method of one path. */
export interface Endpoint {
  readonly path: string;
  readonly method: Method;
  /** The place of its route among those of the app. */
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
  /** Whether its 400 is a problem, and not text. */
  readonly isProblem: boolean;
}

interface Candidate {
  readonly route: RouteWithSteps;
  readonly order: number;
  readonly form: PathForm;
  readonly options: OperationOptions;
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
