import { randomUUID } from "node:crypto";
import { createApp } from "./app.mjs";

// Without a SECRET of your own, each restart signs everyone out.
const app = createApp(process.env.SECRET ?? randomUUID());
const { url } = await app.serve(`127.0.0.1:${process.env.PORT ?? 3000}`);
console.log(`Open ${url}/`);
