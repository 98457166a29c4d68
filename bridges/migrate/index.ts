export type { Difference } from "./compare.js";
export { type Migration, type MigrationOptions, migration } from "./migration.js";
export type { ReportRow } from "./report.js";
export type { Stage } from "./stages.js";
