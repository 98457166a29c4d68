export type { JsonSchema } from "../validate/json-schema.js";
export { type OpenApiOptions, openapi } from "./document.js";
export { type OperationOptions, operation } from "./operation.js";
export type {
  OpenApiContent,
  OpenApiDocument,
  OpenApiOperation,
  OpenApiParameter,
  OpenApiResponse,
  SecurityRequirement,
  SecurityScheme,
} from "./types.js";
