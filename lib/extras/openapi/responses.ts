// Describes the responses of an operation.
import { STATUS_CODES } from "node:http";
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { PROBLEM_TYPE } from "../../http/errors/http-error.js";
import { acceptsAtOnce, IS_DATE, isSchema } from "../validate/convert.js";
import { type JsonSchema, type SchemaTree, typesOf } from "../validate/json-schema.js";
import type { Components } from "./components.js";
import type { Check, Endpoint } from "./endpoints.js";
import type { ResponseDetails } from "./operation.js";
import type { OpenApiContent, OpenApiResponse } from "./types.js";

/** The statuses that cannot have a body. */
const BODILESS = /^(?:1..|204|205|304)$/;

const TEXT: JsonSchema = { type: "string" };

const FIELD_ERROR: JsonSchema = {
  type: "object",
  properties: {
    in: { enum: ["params", "query", "headers", "json", "form"] },
    path: { type: "array", items: { type: ["string", "integer"] } },
    message: TEXT,
  },
  required: ["in", "path", "message"],
};

const PROBLEM: JsonSchema = {
  type: "object",
  properties: { title: TEXT, status: { type: "integer" }, detail: TEXT, errors: { type: "array", items: FIELD_ERROR } },
  required: ["title", "status"],
};

export function describeResponses(endpoint: Endpoint, components: Components): Record<string, OpenApiResponse> {
  const { method, options, checks } = endpoint;
  const responses: Record<string, OpenApiResponse> = {};
  for (const [status, given] of Object.entries(options.responses ?? {})) {
    const details: ResponseDetails = isSchema(given) ? { schema: given } : (given ?? {});
    const description = details.description ?? STATUS_CODES[status] ?? describeRange(status);
    const hasBody = method !== "head" && !BODILESS.test(status);
    responses[status] = { description, content: hasBody ? describeContent(details, components) : undefined };
  }
  // A link that returns `null` responds with 204. If its type is declared as JSON, it returns `json(null)` instead.
  const given = options.responses?.[200];
  const schema = isSchema(given) ? given : given?.schema;
  const isJson = !isSchema(given) && /json/.test(given?.type ?? "");
  if (schema && !isJson && mayBeEmpty(schema, components.treeOf(schema, "output"))) {
    responses[204] ??= { description: STATUS_CODES[204] as string };
    if (mediaTypesOf(schema, components.treeOf(schema, "output")).length === 0) {
      responses[204] = { description: (!isSchema(given) && given?.description) || responses[204].description };
      delete responses[200];
    }
  }
  // No status is guessed, since only the handler knows it.
  if (!Object.keys(responses).some((status) => /^[123]/.test(status))) {
    responses.default ??= { description: "The response is not described." };
  }
  const refusing = checks.filter(({ schemas }) => Object.values(schemas).some(Boolean));
  if (refusing.length > 0) responses[400] = withRefusal(responses, refusing, method === "head");
  return responses;
}

/**
 * Describes the 400 of `validate` together with the app's own 400s, since a `recover` link may turn it into one of
 * those.
 */
function withRefusal(
  responses: Record<string, OpenApiResponse>,
  checks: readonly Check[],
  isHead: boolean,
): OpenApiResponse {
  const isProblem = checks.some((check) => check.isProblem);
  const description =
    responses[400]?.description ??
    `The request is not valid.${isHead || isProblem ? "" : " The text lists the issues."}`;
  const own = (responses[400] ?? responses["4XX"] ?? responses.default)?.content;
  const refusal: OpenApiContent = isProblem
    ? { [PROBLEM_TYPE]: { schema: PROBLEM } }
    : { "text/plain": { schema: TEXT } };
  return isHead ? { description } : { description, content: { ...refusal, ...own } };
}

function describeRange(status: string): string {
  return status === "default" ? "Any other response" : `A response with the status ${status}`;
}

function describeContent({ schema, type }: ResponseDetails, components: Components): OpenApiContent | undefined {
  if (!schema) return type === undefined ? undefined : { [type]: { schema: {} } };
  const tree = components.treeOf(schema, "output");
  const types = type === undefined ? mediaTypesOf(schema, tree) : [type];
  const described = types.map((one) => [one, { schema: components.embed(tree, "output") }]);
  return types.length > 0 ? Object.fromEntries(described) : undefined;
}

/**
 * Returns the media types that ratpack sends for a schema's values: text for a string, JSON for a date, and none for
 * `null`.
 */
function mediaTypesOf(schema: StandardSchemaV1, tree: SchemaTree): string[] {
  const branches = tree.branches(tree.root);
  const typeFor = (branch: JsonSchema, type: string): string[] => {
    if (type === "null") return [];
    if (type !== "string" || branch[IS_DATE]) return ["application/json"];
    return [branch.format === "binary" ? (branch.contentMediaType ?? "application/octet-stream") : "text/plain"];
  };
  const types = branches.flatMap((branch) => typesOf(branch).flatMap((type) => typeFor(branch, type)));
  return types.length > 0 || mayBeEmpty(schema, tree) ? [...new Set(types)] : ["application/json"];
}

function mayBeEmpty(schema: StandardSchemaV1, tree: SchemaTree): boolean {
  const types = tree.branches(tree.root).flatMap(typesOf);
  return types.includes("null") || (types.length === 0 && isVoid(schema));
}

/** JSON Schema cannot express `undefined`, so this runs the schema itself. */
function isVoid(schema: StandardSchemaV1): boolean {
  const isOptional = acceptsAtOnce(schema, undefined);
  return isOptional && ![{}, [], ""].some((value) => acceptsAtOnce(schema, value));
}
