export { type RouteUpgradesOptions, routeUpgrades } from "./route-upgrades.js";
export type { UpgradeOptions } from "./upgrade.js";
export { upgrade } from "./upgrade.js";
