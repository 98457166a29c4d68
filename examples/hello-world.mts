import { App } from "ratpack-ts";

const app = new App().get("/:name", ({ params }) => `hello, ${params.name}!\n`);

const { url } = await app.serve(`127.0.0.1:${process.env.PORT ?? 3000}`);
console.log(`curl ${url}/erik`);
