export type { UpgradeOptions } from "./origins.js";
export { type RouteUpgradesOptions, routeUpgrades } from "./route-upgrades.js";
export { upgrade } from "./upgrade.js";
