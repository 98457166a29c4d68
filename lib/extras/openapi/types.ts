// The parts of OpenAPI 3.1 that ratpack writes. They are not interfaces, since tools often ask for a
// `Record<string, unknown>`, which an interface does not fit.
import type { JsonSchema } from "../validate/json-schema.js";

export type Method = "get" | "put" | "post" | "delete" | "options" | "head" | "patch" | "trace";

type Extensions = { [extension: `x-${string}`]: unknown };

/** The fields at the top of a document that do not come from routes. */
export type GeneralFields = Extensions & {
  info: Extensions & {
    title: string;
    version: string;
    summary?: string;
    description?: string;
    termsOfService?: string;
    contact?: { name?: string; url?: string; email?: string };
    license?: { name: string; identifier?: string; url?: string };
  };
  /** Where the paths start. An app that is mounted under a prefix says so here. */
  servers?: {
    url: string;
    description?: string;
    variables?: Record<string, { default: string; enum?: string[]; description?: string }>;
  }[];
  tags?: { name: string; description?: string }[];
  externalDocs?: { url: string; description?: string };
  /** What every operation needs, unless it has a `security` of its own. */
  security?: SecurityRequirement[];
};

/** The names of security schemes, each with the scopes that are needed. */
export type SecurityRequirement = Record<string, string[]>;

export type SecurityScheme = Extensions & { description?: string } & (
    | { type: "http"; scheme: string; bearerFormat?: string }
    | { type: "apiKey"; in: "query" | "header" | "cookie"; name: string }
    | { type: "oauth2"; flows: Record<string, object> }
    | { type: "openIdConnect"; openIdConnectUrl: string }
    | { type: "mutualTLS" }
  );

/** An OpenAPI 3.1 document. It is plain data, which a route can return. */
export type OpenApiDocument = GeneralFields & {
  openapi: "3.1.0";
  paths: Record<string, { [Name in Method]?: OpenApiOperation }>;
  components?: { schemas?: Record<string, JsonSchema>; securitySchemes?: Record<string, SecurityScheme> };
};

/** One method of one path. */
export type OpenApiOperation = {
  operationId?: string;
  summary?: string;
  description?: string;
  tags?: string[];
  deprecated?: boolean;
  security?: SecurityRequirement[];
  parameters?: OpenApiParameter[];
  requestBody?: { required: boolean; content: OpenApiContent };
  responses: Record<string, OpenApiResponse>;
};

/** A path param, a name in the query, or a header. */
export type OpenApiParameter = {
  name: string;
  in: "path" | "query" | "header";
  required: boolean;
  description?: string;
  deprecated?: boolean;
  /** For an object in a query, which is sent as `filter[name]=…`. */
  style?: "deepObject";
  explode?: boolean;
  schema: JsonSchema;
};

/** An operation's response for one status. */
export type OpenApiResponse = { description: string; content?: OpenApiContent };

/** The schema of a body, by its media type. */
export type OpenApiContent = Record<string, { schema: JsonSchema }>;
