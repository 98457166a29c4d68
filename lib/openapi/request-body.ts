// Describes the body of a request.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { SchemaTree } from "../validate/json-schema.js";
import { acceptsAtOnce } from "../validate/standard.js";
import type { Components } from "./components.js";
import type { Endpoint } from "./endpoints.js";
import { join, listFields } from "./fields.js";
import type { OpenApiContent, OpenApiOperation } from "./types.js";

export function describeRequestBody({ checks }: Endpoint, components: Components): OpenApiOperation["requestBody"] {
  const json = checks.flatMap(({ schemas }) => schemas.json ?? []);
  const form = checks.flatMap(({ schemas }) => schemas.form ?? []);
  if (json.length === 0 && form.length === 0) return undefined;

  const treeOf = (schema: StandardSchemaV1): SchemaTree => components.treeOf(schema, "input");
  const content: OpenApiContent = {};
  const offer = (type: string, schemas: readonly StandardSchemaV1[]): void => {
    const embedded = schemas.map((schema) => components.embed(treeOf(schema), "input"));
    if (embedded.length > 0) content[type] = { schema: join("allOf", embedded) };
  };
  offer("application/json", json);
  if (!form.map(treeOf).some(hasFile)) offer("application/x-www-form-urlencoded", form);
  offer("multipart/form-data", form);

  // A link that takes both kinds of body gives a missing one to its JSON schema.
  const deciding = checks.flatMap(({ schemas }) => schemas.json ?? schemas.form ?? []);
  return { required: !deciding.every((schema) => acceptsAtOnce(schema, undefined)), content };
}

function hasFile(tree: SchemaTree): boolean {
  const others = tree.branches(tree.root).map(({ additionalProperties }) => additionalProperties);
  const values = [...listFields(tree).map(({ schema }) => schema), ...others].flatMap((one) => tree.branches(one));
  const items = values.flatMap((value) => tree.branches(value.items));
  return [...values, ...items].some(({ format }) => format === "binary");
}
