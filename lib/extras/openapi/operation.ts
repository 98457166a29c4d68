import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Step } from "../../core/chain/step.js";
import type { Context } from "../../core/chain/types.js";
import { type Linked, makeLink } from "../../link.js";
import { isSchema } from "../validate/convert.js";
import { isObject } from "../validate/json-schema.js";
import type { SecurityRequirement } from "./types.js";

/** A response that needs more detail than its schema. */
export interface ResponseDetails {
  /** By default, the name of the status. */
  readonly description?: string;
  readonly schema?: StandardSchemaV1;
  /**
   * The media type. By default it is `text/plain` for a string, and otherwise `application/json`. Set it for `json()`.
   */
  readonly type?: string;
}

/** Options for `operation`. */
export interface OperationOptions {
  readonly summary?: string;
  readonly description?: string;
  readonly tags?: readonly string[];
  /** If several operations would share this id, the later ones get a numeric suffix. */
  readonly operationId?: string;
  readonly deprecated?: boolean;
  /** This is only documentation. A guard must still check the credentials. */
  readonly security?: readonly SecurityRequirement[];
  /** Leaves the route out of the document. */
  readonly hidden?: boolean;
  /** The schema of the body for each status, or `null` if it has none. Responses are not checked against it. */
  readonly responses?: {
    readonly [Status in number | `${1 | 2 | 3 | 4 | 5}XX` | "default"]?: StandardSchemaV1 | ResponseDetails | null;
  };
}

const isText = (value: unknown): boolean => typeof value === "string";
const isBoolean = (value: unknown): boolean => typeof value === "boolean";

const OPTIONS = new Map<string, [expected: string, fits: (value: unknown) => boolean]>([
  ["summary", ["a string", isText]],
  ["description", ["a string", isText]],
  ["tags", ["an array of strings", (value) => Array.isArray(value) && value.every(isText)]],
  ["operationId", ["a string", isText]],
  ["deprecated", ["true or false", isBoolean]],
  ["security", ["an array of objects", (value) => Array.isArray(value) && value.every(isObject)]],
  ["hidden", ["true or false", isBoolean]],
  ["responses", ["an object with a schema for each status", (value) => isObject(value) && !isSchema(value)]],
]);

/**
 * A link that describes its route to `openapi`, and does nothing to a request. In `use`, it describes each later route.
 * @example
 * const User = z.object({ name: z.string() });
 * app.get("/me", operation({ summary: "Who I am", responses: { 200: User } }), () => ({ name: "erik" }));
 */
export function operation(options: OperationOptions): Linked<Context, undefined> {
  expectOptions(options);
  return makeLink([new Description(options)]);
}

/** The step of an `operation` link. */
export class Description implements Step {
  readonly isRouting = true;
  readonly options: OperationOptions;

  constructor(options: OperationOptions) {
    this.options = Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
  }

  run(): void {}
}

/** Merges the options of several links. Tags and responses accumulate. For other options, the last link wins. */
export function combine(descriptions: readonly Description[]): OperationOptions {
  const all = descriptions.map(({ options }) => options);
  const tags = [...new Set(all.flatMap((options) => options.tags ?? []))];
  const responses = all.flatMap((options) => Object.entries(options.responses ?? {}));
  return Object.assign({}, ...all, {
    tags: tags.length > 0 ? tags : undefined,
    responses: Object.fromEntries(responses.filter(([, response]) => response !== undefined)),
  });
}

/** A wrong option would otherwise show only as an invalid document, far from its cause. */
function expectOptions(options: OperationOptions): void {
  if (!isObject(options)) throw new TypeError('operation() takes an object, such as { summary: "List the users" }');
  for (const [name, value] of Object.entries(options)) {
    const [expected, fits] = OPTIONS.get(name) ?? [];
    if (!fits) throw new TypeError(`operation() has no option "${name}". It has ${[...OPTIONS.keys()].join(", ")}.`);
    if (value !== undefined && !fits(value)) throw new TypeError(`operation(): ${name} must be ${expected}`);
  }
  for (const [status, response] of Object.entries(options.responses ?? {})) {
    if (!/^(?:[1-5](?:\d\d|XX)|default)$/.test(status)) {
      throw new TypeError(`operation(): "${status}" is not a status. Write one such as 200, "4XX" or "default".`);
    }
    if (response !== null && response !== undefined && !isSchema(response) && !isDetails(response)) {
      throw new TypeError(
        `operation(): the response ${status} must be a Standard Schema, null, or { description, schema, type }`,
      );
    }
  }
}

function isDetails(response: unknown): boolean {
  if (!isObject(response)) return false;
  return Object.entries(response).every(([key, value]) => {
    if (key === "schema") return value === undefined || isSchema(value);
    if (key === "type") return value === undefined || (isText(value) && String(value).includes("/"));
    return key === "description" && (value === undefined || isText(value));
  });
}
