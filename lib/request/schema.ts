import type { StandardSchemaV1 } from "@standard-schema/spec";
import { HttpError } from "../http/http-error.js";

/** The schema's output, or a 400 that lists the issues and has them as its `cause`. */
export async function validate(value: unknown, schema: StandardSchemaV1): Promise<unknown> {
  const standard = schema?.["~standard"];
  if (!standard) throw new TypeError("A body is checked with a Standard Schema, such as one from zod or valibot");
  const result = await standard.validate(value);
  if (!result.issues) return result.value;
  const lines = ["The request body is not valid:", ...result.issues.map(describe)];
  throw new HttpError(400, lines.join("\n"), { cause: result.issues });
}

function describe({ path = [], message }: StandardSchemaV1.Issue): string {
  const place = path.map((part) => String(typeof part === "object" ? part.key : part)).join(".");
  return place ? `${place}: ${message}` : message;
}
