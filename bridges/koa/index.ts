export { koaContext } from "./adapter.js";
export { fromKoa } from "./from-koa.js";
export { toKoa } from "./to-koa.js";
