export { koaContext } from "./adapter.js";
export { createServer } from "./apps.js";
export { fromKoa } from "./from-koa.js";
export { toKoa } from "./to-koa.js";
