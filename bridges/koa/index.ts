export { koaContext } from "./adapter.js";
export { createServer } from "./create-server.js";
export { fromKoa } from "./from-koa.js";
export { toKoa } from "./to-koa.js";
