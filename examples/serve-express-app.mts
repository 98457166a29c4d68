// An Express app, unchanged, served by ratpack. The call of `serve` takes the place of `legacy.listen(port)`.
import cors from "cors";
import express from "express";
import helmet from "helmet";
import { App } from "ratpack-ts";
import { fromExpress } from "ratpack-ts/express";

const legacy = express()
  .use(cors(), helmet(), express.json())
  .get("/users/:id", (req, res) => res.json({ id: req.params.id }));

const server = await new App().use(fromExpress(legacy)).serve(`127.0.0.1:${process.env.PORT ?? 3000}`);
console.log(`curl ${server.url}/users/7`);
