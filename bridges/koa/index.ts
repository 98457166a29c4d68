export { fromKoa } from "./from-koa.js";
export { koaContext } from "./side.js";
export { toKoa } from "./to-koa.js";
