import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { TestApp } from "ratpack-ts/testing";
import request from "supertest";
import { createApp } from "../../examples/services/app.mjs";
import { runExample } from "../support/example.mjs";
import { folderOf } from "../support/kit.mjs";

describe("the services example", () => {
  const email = "erik@example.com";

  it("runs with services that a test supplies", async () => {
    const sent = [];
    const app = createApp({ mailer: { send: async (to) => void sent.push(to) }, now: () => new Date(0) });
    const response = await new TestApp(app).post("/invitations", { email });
    expect([await response.json(), sent]).to.eql([{ email, sentAt: "1970-01-01T00:00:00.000Z" }, [email]]);
  });

  it("runs with its real ones, and stops on SIGTERM", async () => {
    const outbox = join(folderOf({}), "outbox");
    const { url, child, exited } = await runExample("services/server", { OUTBOX: outbox });
    await request(url).post("/invitations").send({ email }).expect(201);
    child.kill("SIGTERM");
    expect([await exited, JSON.parse(readFileSync(outbox, "utf8")).to]).to.eql([[0, null], email]);
  });
});
