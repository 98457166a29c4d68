// Inspects a Standard Schema: converts it to JSON Schema, by Standard JSON Schema, and tests what it accepts.
import type { StandardJSONSchemaV1, StandardSchemaV1 } from "@standard-schema/spec";
import { ignore, isThenable } from "../../functions.js";
import { isObject, type JsonSchema, SchemaTree } from "./json-schema.js";

/** A schema's input or its output. The two differ where it has defaults or transforms. */
export type Side = "input" | "output";

/** Custom keywords, for what JSON Schema cannot express. They never reach a document. */
export const IS_DATE = "x-ratpack-date";
export const HAS_PREPROCESS = "x-ratpack-preprocess";
export const COERCES = "x-ratpack-coerces";

const DATE: JsonSchema = { type: "string", format: "date-time", [IS_DATE]: true };
const FILE: JsonSchema = { type: "string", format: "binary" };

interface ZodSchema {
  readonly _zod?: {
    readonly def?: { type?: string; coerce?: boolean; in?: ZodSchema };
    readonly bag?: { Class?: unknown };
  };
}

interface ZodNode {
  readonly zodSchema: ZodSchema;
  readonly jsonSchema: JsonSchema;
}

/**
 * By default, one field that JSON Schema cannot express makes a library refuse the whole schema. The standard has
 * no option for that, so these are each library's own. They leave such a field open, unless it is a date or a file.
 */
const LIBRARY_OPTIONS: Record<string, Record<string, unknown>> = {
  zod: {
    unrepresentable: "any",
    override({ zodSchema: { _zod }, jsonSchema }: ZodNode): void {
      Object.assign(jsonSchema, _zod?.def?.type === "date" ? DATE : forClass(_zod?.bag?.Class));
      if (_zod?.def?.in?._zod?.def?.type === "transform") jsonSchema[HAS_PREPROCESS] = true;
      if (_zod?.def?.coerce) jsonSchema[COERCES] = true;
    },
  },
  valibot: {
    errorMode: "ignore",
    overrideSchema({ valibotSchema }: { valibotSchema: { type: string; class?: unknown } }): JsonSchema | undefined {
      const { type } = valibotSchema;
      return forClass(type === "date" ? Date : type === "file" || type === "blob" ? Blob : valibotSchema.class);
    },
  },
  arktype: {
    fallback: ({ code, proto, base }: { code: string; proto?: unknown; base: JsonSchema }): JsonSchema => ({
      ...base,
      ...forClass(code === "date" ? Date : proto),
    }),
  },
};

/** Returns `undefined` for a schema that has no JSON Schema form. */
export function toJsonSchema(schema: StandardSchemaV1, side: Side): SchemaTree | undefined {
  const { vendor, jsonSchema } = schema["~standard"] as Partial<StandardJSONSchemaV1.Props>;
  try {
    const made = jsonSchema?.[side]({ target: "draft-2020-12", libraryOptions: LIBRARY_OPTIONS[vendor ?? ""] });
    return isObject(made) ? new SchemaTree(JSON.parse(JSON.stringify(made, onlyJson))) : undefined;
  } catch {
    // Throwing is the standard's way to say that there is no such form.
    return undefined;
  }
}

function forClass(type: unknown): JsonSchema | undefined {
  if (type === Date) return { ...DATE };
  return type === File || type === Blob ? { ...FILE } : undefined;
}

/** JSON refuses a bigint, and would write an infinite bound as `null`, which is not a valid bound. */
function onlyJson(_key: string, value: unknown): unknown {
  if (typeof value === "bigint") return Number(value);
  return typeof value === "number" && !Number.isFinite(value) ? undefined : value;
}

/** A schema may be a function, as arktype's are. */
export function isSchema(value: unknown): value is StandardSchemaV1 {
  return typeof (value as Partial<StandardSchemaV1> | null | undefined)?.["~standard"]?.validate === "function";
}

/** Whether a schema accepts a value synchronously. */
export function acceptsAtOnce(schema: StandardSchemaV1, value: unknown): boolean {
  try {
    const result = schema["~standard"].validate(value);
    if (!isThenable(result)) return !(result as StandardSchemaV1.Result<unknown>).issues;
    Promise.resolve(result).catch(ignore);
  } catch {
    // A transform may throw on a value that it was not written for.
  }
  return false;
}
