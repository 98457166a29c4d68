import type { App } from "../../core/app/app.js";
import { listRoutes } from "../../core/app/route-list.js";
import { runtimeOf } from "../../core/app/runtime.js";
import type { Step } from "../../core/chain/step.js";
import { isLinked, STEPS } from "../../link.js";
import { Components, unusedName } from "./components.js";
import { type Endpoint, listEndpoints } from "./endpoints.js";
import { describeParameters, describeRequestBody } from "./request.js";
import { describeResponses } from "./responses.js";
import type { GeneralFields, OpenApiDocument, SecurityScheme } from "./types.js";

/** The fields of a document besides its routes. Each is an OpenAPI field, and is copied unchanged. */
export type OpenApiOptions = GeneralFields & { components?: { securitySchemes?: Record<string, SecurityScheme> } };

/**
 * An OpenAPI 3.1 document of the routes that an app has so far, from their `validate` and `operation` links.
 * @example
 * const document = openapi(app, { info: { title: "Users", version: "1.0.0" } });
 * app.get("/openapi.json", () => document);
 */
export function openapi(app: Pick<App, "routes">, options: OpenApiOptions): OpenApiDocument {
  const runtime = isLinked(app) ? runtimeOf(app[STEPS][0] as Step) : undefined;
  if (!runtime) throw new TypeError("openapi() takes a ratpack App first");
  if (typeof options?.info?.title !== "string" || typeof options.info.version !== "string") {
    throw new TypeError('openapi() needs a title and a version, as in { info: { title: "Users", version: "1.0.0" } }');
  }

  const endpoints = listEndpoints(listRoutes(runtime));
  const components = new Components();
  const ids = operationIdsOf(endpoints);
  // Responses go first, so that `User` names what a client gets, and `UserInput` what it sends.
  const described = endpoints.map((endpoint) => ({ endpoint, responses: describeResponses(endpoint, components) }));
  const paths: OpenApiDocument["paths"] = {};
  for (const { endpoint, responses } of described) {
    const { summary, description, tags, deprecated, security } = endpoint.options;
    const parameters = describeParameters(endpoint, components);
    const operation = {
      operationId: ids.get(endpoint),
      summary,
      description,
      tags: tags?.slice(),
      deprecated,
      security: security?.slice(),
      parameters: parameters.length > 0 ? parameters : undefined,
      requestBody: describeRequestBody(endpoint, components),
      responses,
    };
    paths[endpoint.path] = { ...paths[endpoint.path], [endpoint.method]: operation };
  }

  const schemas = Object.fromEntries(components.schemas);
  const shared = components.schemas.size > 0 ? { ...options.components, schemas } : options.components;
  // The copy drops the fields that are `undefined`, and shares no object, so that the caller may change any part.
  return JSON.parse(JSON.stringify({ openapi: "3.1.0", ...options, paths, components: shared }));
}

/**
 * The first operation with an id keeps it. A later one gets a numeric suffix, but never another operation's explicit
 * id.
 */
function operationIdsOf(endpoints: readonly Endpoint[]): Map<Endpoint, string> {
  const given = new Set(endpoints.map(({ options }) => options.operationId));
  const used = new Set<string>();
  const ids = new Map<Endpoint, string>();
  for (const endpoint of endpoints.toSorted((one, other) => one.order - other.order)) {
    const { operationId } = endpoint.options;
    if (!operationId) continue;
    const id = unusedName(operationId, (name) => used.has(name) || (name !== operationId && given.has(name)));
    used.add(id);
    ids.set(endpoint, id);
  }
  return ids;
}
