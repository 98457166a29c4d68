// Describes what an operation answers.
import { STATUS_CODES } from "node:http";
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { type SchemaTree, typesOf } from "../validate/json-schema.js";
import { acceptsAtOnce, isSchema } from "../validate/standard.js";
import type { Components } from "./components.js";
import type { Endpoint } from "./endpoints.js";
import type { ResponseDetails } from "./operation.js";
import type { OpenApiContent, OpenApiResponse } from "./types.js";

/** The statuses that HTTP allows no body with. */
const BODILESS = /^(?:1..|204|205|304)$/;

/** What a `validate` link answers, unless a `recover` link changes it. */
const REFUSAL: OpenApiResponse = {
  description: "The request is not valid. The text lists the issues.",
  content: { "text/plain": { schema: { type: "string" } } },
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
  // No status is guessed, since only the handler knows it.
  if (!Object.keys(responses).some((status) => /^[123]/.test(status))) {
    responses.default ??= { description: "The response is not described." };
  }
  if (checks.some(({ schemas }) => Object.values(schemas).some(Boolean))) {
    responses[400] ??= method === "head" ? { description: "The request is not valid." } : REFUSAL;
  }
  return responses;
}

function describeRange(status: string): string {
  return status === "default" ? "Any other response" : `A response with the status ${status}`;
}

function describeContent({ schema, type }: ResponseDetails, components: Components): OpenApiContent | undefined {
  if (!schema) return type === undefined ? undefined : { [type]: { schema: {} } };
  const tree = components.treeOf(schema, "output");
  const mediaType = type ?? impliedType(schema, tree);
  return mediaType === undefined ? undefined : { [mediaType]: { schema: components.embed(tree, "output") } };
}

/** The type that ratpack sends such a value with: a string goes out as text, and `null` as no body at all. */
function impliedType(schema: StandardSchemaV1, tree: SchemaTree): string | undefined {
  const branches = tree.branches(tree.root);
  const types = new Set(branches.flatMap(typesOf));
  const mayBeNull = types.delete("null");
  if (types.size === 0) return mayBeNull || isVoid(schema) ? undefined : "application/json";
  if (types.size > 1 || !types.has("string")) return "application/json";
  const file = branches.find(({ format }) => format === "binary");
  return file ? (file.contentMediaType ?? "application/octet-stream") : "text/plain";
}

/** JSON Schema cannot say `undefined`, so the schema itself is asked. */
function isVoid(schema: StandardSchemaV1): boolean {
  const isOptional = acceptsAtOnce(schema, undefined);
  return isOptional && ![{}, [], ""].some((value) => acceptsAtOnce(schema, value));
}
