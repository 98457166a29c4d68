export { measureMigration } from "./measure-migration.js";
export { traceRoutes } from "./trace-routes.js";
