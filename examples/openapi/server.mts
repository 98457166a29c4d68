// Serves the API, its OpenAPI document and a docs page, and then calls itself through the typed client.
import { fileURLToPath } from "node:url";
import express from "express";
import { App } from "ratpack-ts";
import { fromExpress } from "ratpack-ts/express";
import { api, document } from "./api.mjs";
import { fillShelf } from "./client.mjs";

const page = fileURLToPath(new URL("public", import.meta.url));
const swaggerUi = fileURLToPath(new URL(".", import.meta.resolve("swagger-ui-dist/package.json")));

const app = new App()
  .use(api)
  .get("/openapi.json", () => document)
  // Swagger UI's own index.html loads a sample from the internet, so the page in `public` comes first.
  .use("/docs", fromExpress(express.static(page)), fromExpress(express.static(swaggerUi)));

const { url } = await app.serve(`127.0.0.1:${process.env.PORT ?? 3000}`);
console.log(`Open ${url}/docs/`);
await fillShelf(url);
