import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { credentials, loadPackageDefinition, status } from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";
import { expect } from "chai";
import { io } from "socket.io-client";
import request from "supertest";
import { runExample } from "../support/example.mjs";
import { afterTest } from "../support/hooks.mjs";
import { folderOf } from "../support/kit.mjs";

const visit = async (name, env = {}) => request.agent((await runExample(name, env)).url);

describe("the examples", () => {
  it("hello-world", async () => (await visit("hello-world")).get("/erik").expect("hello, erik!\n"));

  for (const name of ["auth-with-state", "start"]) {
    it(name, async () => {
      const client = await visit(name);
      await client.get("/erik").expect(200, "hello, erik!\n");
      await client.get("/auth/erik").expect(401, "");
      await client.get("/auth/erik").set("X-AuthToken", "wrong").expect(401, "");
      await client.get("/auth/erik").set("X-AuthToken", "867-5309").expect(200, "hello, erik!\n");
      await client.get("/wildcard/frobnik/from/zorbo").expect("this route is: frobnik/from/zorbo!\n");
      if (name !== "start") return;
      await client
        .get("/old/route")
        .expect("x-frame-options", "SAMEORIGIN")
        .expect("access-control-allow-origin", "*")
        .expect(200, /Express/);
    });
  }

  it("disk-auth", async () => {
    const file = join(folderOf({ token: "first\n" }), "token");
    const client = await visit("disk-auth", { TOKEN_FILE: file });
    await client.get("/erik").set("x-authtoken", "first").expect(200);
    writeFileSync(file, "second");
    await client.get("/erik").set("x-authtoken", "first").expect(401);
  });

  it("log", async () => {
    const { url, printed } = await runExample("log");
    await request(url).get("/a/b").expect(404);
    await printed(/GET \/a\/b 404 [\d.]+ ms/);
  });

  it("serve-express-app", async () =>
    (await visit("serve-express-app")).get("/users/7").expect("x-frame-options", "SAMEORIGIN").expect({ id: "7" }));

  for (const host of ["express", "koa"]) {
    it(`mount-in-${host}`, async () => {
      const client = await visit(`mount-in-${host}`);
      await client.get("/users/7").expect({ id: "7", by: "ratpack" });
      await client.get("/orders/7").expect({ id: "7", by: host });
    });
  }

  it("reuse-express-middleware", async () =>
    (await visit("reuse-express-middleware"))
      .get("/theme")
      .set("cookie", "theme=dark")
      .expect("x-frame-options", "SAMEORIGIN")
      .expect({ theme: "dark" }));

  it("reuse-koa-middleware", async () => {
    const client = await visit("reuse-koa-middleware");
    for (const visits of [1, 2]) await client.get("/visits").expect({ visits });
  });

  it("static-files", async () => {
    const client = await visit("static-files/server");
    const { headers } = await client.get("/").expect(200, /through a bridge/);
    await client.get("/").set("if-none-match", headers.etag).expect(304);
    await client.get("/health").expect({ up: true });
  });

  it("socket-io", async () => {
    const { url } = await runExample("socket-io");
    for (const transport of ["polling", "websocket"]) {
      const socket = io(url, { transports: [transport], forceNew: true });
      afterTest(() => socket.close());
      await once(socket, "news");
      const [news] = await Promise.all([once(socket, "news"), request(url).post("/news").send("good").expect(204)]);
      expect(news).to.eql(["good"]);
    }
  });

  it("grpc", async () => {
    const { url } = await runExample("grpc/server");
    const { example } = loadPackageDefinition(loadSync("examples/grpc/greeter.proto"));
    const client = new example.Greeter(new URL(url).host, credentials.createInsecure(), {
      "grpc.enable_http_proxy": 0,
    });
    afterTest(() => client.close());
    const greet = promisify(client.greet).bind(client);
    expect(await greet({ name: "erik" })).to.eql({ text: "hello, erik!" });
    expect(await greet({}).catch(({ code }) => code)).to.equal(status.INVALID_ARGUMENT);

    const chat = client.greetEach();
    for (const name of ["a", "b"]) {
      chat.write({ name });
      expect(await once(chat, "data")).to.eql([{ text: `hello, ${name}!` }]);
    }
    expect((await once(chat.end(), "status"))[0].code).to.equal(status.OK);
    await request(url, { http2: true }).get("/health").expect({ up: true });
  });

  it("worker-pool", async () => {
    const client = await visit("worker-pool/server");
    await client.get("/primes/100").expect({ count: 25 });
    const heavy = client.get("/primes/100000000");
    heavy.end(() => {});
    for (let n = 0; n < 20; n++) await client.get("/health").expect({ up: true, completed: 1 });
    heavy.abort();
  });

  it("cluster", async () => {
    const { url, child, exited } = await runExample("cluster", { WORKERS: "2" });
    const pids = new Set();
    for (let tries = 0; tries < 50 && pids.size < 2; tries++) pids.add((await request(url).get("/pid")).body.pid);
    expect(pids.size).to.equal(2);
    const slow = await fetch(`${url}/slow`);
    child.kill("SIGTERM");
    expect([await slow.text(), await exited]).to.eql(["begun, finished", [0, null]]);
  });
});
