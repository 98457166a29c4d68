// Questions that any Standard Schema can answer.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { ignore } from "../functions/ignore.js";
import { isThenable } from "../functions/thenable.js";

/** A schema may be a function, as arktype's are. */
export function isSchema(value: unknown): value is StandardSchemaV1 {
  return typeof (value as Partial<StandardSchemaV1> | null | undefined)?.["~standard"]?.validate === "function";
}

/** Whether a schema accepts a value without making the caller wait. */
export function acceptsAtOnce(schema: StandardSchemaV1, value: unknown): boolean {
  try {
    const result = schema["~standard"].validate(value);
    if (!isThenable(result)) return !(result as StandardSchemaV1.Result<unknown>).issues;
    Promise.resolve(result).catch(ignore);
  } catch {
    // A transform may throw at a value that it was not written for.
  }
  return false;
}
