export { expressRequest } from "./adapter.js";
export { createServer } from "./apps.js";
export { fromExpress } from "./from-express.js";
export { render } from "./render.js";
export { toExpress } from "./to-express.js";
