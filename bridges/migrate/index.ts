export type { ReviewRow } from "./legacy/review.js";
export { type Migration, migration } from "./migration.js";
export type { MigrationOptions } from "./options.js";
export type { ReportRow } from "./report.js";
export type { Difference } from "./shadow/difference.js";
export type { Stage } from "./stages.js";
