// An Express app, unchanged. `createServer(legacy)` takes the place of `http.createServer(legacy)`.
import type { AddressInfo } from "node:net";
import cors from "cors";
import express from "express";
import helmet from "helmet";
import { createServer } from "ratpack-ts/express";

const legacy = express()
  .use(cors(), helmet(), express.json())
  .get("/users/:id", (req, res) => res.json({ id: req.params.id }));

const server = createServer(legacy).listen(Number(process.env.PORT ?? 3000), "127.0.0.1", () => {
  console.log(`curl http://127.0.0.1:${(server.address() as AddressInfo).port}/users/7`);
});
