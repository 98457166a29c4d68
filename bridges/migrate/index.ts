export type { Difference } from "./difference.js";
export type { ReviewRow } from "./legacy/review.js";
export { type Migration, migration } from "./migration.js";
export type { MigrationOptions } from "./options.js";
export type { ReportRow } from "./report.js";
export { isShadow } from "./shadow/request-copy.js";
export type { Stage } from "./stages.js";
