export type { Difference } from "./compare.js";
export type { MigrationOptions } from "./gate.js";
export { type Migration, migration } from "./migration.js";
export type { ReportRow } from "./report.js";
export type { Stage } from "./stages.js";
