// Heavy work goes to a pool of threads, so other requests are answered meanwhile. It stops if its client leaves.
import { Piscina } from "piscina";
import { App, HttpError } from "ratpack-ts";

const pool = new Piscina({ filename: new URL("count-primes.mjs", import.meta.url).href });

const app = App.withState(pool)
  .get("/health", ({ app }) => ({ up: true, completed: app.state.completed }))
  .get("/primes/:below", async ({ req, params, app }) => {
    const below = Number(params.below);
    if (!(below <= 1e8)) throw new HttpError(400, "Give a number of at most 100000000.");
    return { count: await app.state.run(below, { signal: req.signal }) };
  });

const { url } = await app.serve(`127.0.0.1:${process.env.PORT ?? 3000}`);
console.log(`curl ${url}/primes/20000000 & curl ${url}/health`);
