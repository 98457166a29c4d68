// serve-static brings ranges, ETags and 304s. What is not a file falls through to the routes.
import { fileURLToPath } from "node:url";
import { App } from "ratpack-ts";
import { fromConnect } from "ratpack-ts/connect";
import serveStatic from "serve-static";

const folder = fileURLToPath(new URL("public", import.meta.url));

const app = new App().use(fromConnect(serveStatic(folder, { maxAge: "1h" }))).get("/health", () => ({ up: true }));

const { url } = await app.serve(`127.0.0.1:${process.env.PORT ?? 3000}`);
console.log(`curl -i ${url}/index.html`);
