// A link that encloses the rest, to time and log them.
import { App, around } from "ratpack-ts";

const timed = around(async ({ req }, next) => {
  const began = performance.now();
  let outcome: string | number = "failed";
  try {
    outcome = (await next()).status;
  } finally {
    console.log(req.method, req.path, outcome, `${(performance.now() - began).toFixed(1)} ms`);
  }
});

const app = new App().use(timed).get("/:name", ({ params }) => `hello, ${params.name}!\n`);

const { url } = await app.serve(`127.0.0.1:${process.env.PORT ?? 3000}`);
console.log(`curl ${url}/erik`);
