// In a server's process: what it is to run, and the ratpack that it runs on, which may be another checkout's.
import { createRequire } from "node:module";
import { join } from "node:path";

export const side = JSON.parse(process.argv[2]);

const require = createRequire(side.checkout ? join(side.checkout, "package.json") : import.meta.url);

export const ratpackModule = (entry = "") => require(`ratpack-ts${entry}`);
export const ratpackPath = () => require.resolve("ratpack-ts");
