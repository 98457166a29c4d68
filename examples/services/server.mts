// The services in production. test/examples/services.test.mts gives the app others.
import { open } from "node:fs/promises";
import { createApp } from "./app.mjs";

const app = createApp(async () => {
  const outbox = await open(process.env.OUTBOX ?? "outbox.jsonl", "a");
  return {
    mailer: { send: (to, text) => outbox.appendFile(`${JSON.stringify({ to, text })}\n`) },
    now: () => new Date(),
    [Symbol.asyncDispose]: () => outbox.close(),
  };
});

const server = await app.serve(`127.0.0.1:${process.env.PORT ?? 3000}`);
process.once("SIGTERM", () => server.close());
console.log(`curl --json '{"email":"erik@example.com"}' ${server.url}/invitations`);
