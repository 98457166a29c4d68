export { fromExpress } from "./from-express.js";
export { expressRequest } from "./side.js";
export { toExpress } from "./to-express.js";
