// Describes the path params, the query and the headers of a request.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { isObject, type JsonSchema, typesOf } from "../validate/json-schema.js";
import { shapeOf } from "../validate/shape.js";
import type { Components } from "./components.js";
import type { Endpoint } from "./endpoints.js";
import { type Field, intersect, join, listFields } from "./fields.js";
import { unusedName } from "./names.js";
import type { OpenApiParameter } from "./types.js";

const TEXT: JsonSchema = { type: "string" };
const DEEP = { style: "deepObject", explode: true } as const;
const WILDCARD: JsonSchema = { type: "string", description: "One or more segments of the path." };

export function describeParameters(endpoint: Endpoint, components: Components): OpenApiParameter[] {
  const schemasOf = (part: "query" | "headers"): StandardSchemaV1[] =>
    endpoint.checks.flatMap(({ schemas }) => schemas[part] ?? []);
  const listed = (schema: StandardSchemaV1): Field[] => {
    const tree = components.treeOf(schema, "input");
    return listFields(tree).map((field) => ({ ...field, schema: components.embed(tree, "input", field.schema) }));
  };
  const query = intersect(schemasOf("query").flatMap(listed));
  const headers = intersect(schemasOf("headers").flatMap(listed), (name) => name.toLowerCase());
  const isNested = (name: string): boolean =>
    schemasOf("query").some((schema) => {
      const field = shapeOf(schema)?.at(name);
      return field?.takes("object") || field?.at(0).takes("object");
    });
  return [
    ...pathFields(endpoint, components).map((field) => parameter("path", field)),
    ...query.map((field) => ({ ...parameter("query", field), ...(isNested(field.name) && DEEP) })),
    ...otherNames(schemasOf("query"), query, components).map((field) => parameter("query", field)),
    ...headers.map((field) => parameter("header", field)),
  ];
}

/** Params go by their place in the path, since each route may have its own names for them. */
function pathFields({ names, form, checks }: Endpoint, components: Components): Field[] {
  return names.map((name, at) => {
    const schemas = checks.flatMap(({ schemas: { params }, form: checked }) => {
      const ownName = checked.params[at]?.name;
      // Of two params with one name, the schema sees only the later.
      if (!params || checked.params.findLastIndex((param) => param.name === ownName) !== at) return [];
      const tree = components.treeOf(params, "input");
      const field = listFields(tree).find((one) => one.name === ownName);
      // A client would join an array with commas, but a wildcard's segments are joined with slashes.
      if (!field || tree.branches(field.schema).some((branch) => typesOf(branch).includes("array"))) return [];
      return [components.embed(tree, "input", field.schema)];
    });
    const schema = join("allOf", schemas);
    const plain = form.params[at]?.isWildcard ? WILDCARD : TEXT;
    return { name, schema: Object.keys(schema).length > 0 ? schema : plain, required: true };
  });
}

/** A query that takes any names is one object to OpenAPI, whose fields a client sends as names of their own. */
function otherNames(schemas: readonly StandardSchemaV1[], listed: readonly Field[], components: Components): Field[] {
  const values = schemas.flatMap((schema) => {
    const tree = components.treeOf(schema, "input");
    const rules = tree.branches(tree.root).map(({ additionalProperties }) => additionalProperties);
    const telling = rules.filter(isObject).filter((rule) => Object.keys(rule).length > 0);
    return telling.map((rule) => components.embed(tree, "input", rule));
  });
  if (values.length === 0) return [];
  const name = unusedName("query", (candidate) => listed.some((field) => field.name === candidate));
  return [{ name, schema: { type: "object", additionalProperties: join("allOf", values) }, required: false }];
}

/** Docs pages show the description of a parameter, and not that of its schema. */
function parameter(place: OpenApiParameter["in"], { name, schema, required }: Field): OpenApiParameter {
  const parts = [schema, ...(schema.allOf ?? [])];
  const description = parts.find((part) => typeof part.description === "string")?.description;
  const deprecated = parts.some((part) => part.deprecated === true) || undefined;
  return { name, in: place, required, description, deprecated, schema };
}
