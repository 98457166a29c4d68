import { expect } from "chai";
import request from "supertest";
import { createService } from "../../examples/migration-express/service.mjs";
import { step1 } from "../../examples/migration-express/step-1.mjs";
import { step2 } from "../../examples/migration-express/step-2.mjs";
import { step3 } from "../../examples/migration-express/step-3.mjs";
import { step4 } from "../../examples/migration-express/step-4.mjs";
import * as koa from "../../examples/migration-koa/steps.mjs";
import { eventually } from "../support/kit.mjs";

const NOTE = { id: "1", text: "buy milk", by: "erik" };
const logIn = (client, password = "867-5309") =>
  client.post("/login").type("form").send({ username: "erik", password });
const cookieOf = ({ headers }) => headers["set-cookie"].map((line) => line.split(";")[0]).join("; ");

describe("the worked Express migration", () => {
  const steps = [
    step1,
    (service) => step2(service).app,
    (service) => step3(service).listener,
    (service) => step4(service).listener,
  ];

  for (const [at, step] of steps.entries()) {
    describe(`step ${at + 1}`, () => {
      let client = null;
      beforeEach(() => {
        client = request.agent(step(createService()));
      });

      it("serves files", () => client.get("/site.css").expect("content-type", /css/).expect(200));

      it("refuses strangers", async () => {
        await logIn(client, "wrong").expect(401, { error: "Unauthorized" });
        for (const verb of ["get /api/notes/1", "post /api/notes", "post /api/uploads"].map((line) =>
          line.split(" "),
        )) {
          await client[verb[0]](verb[1]).expect(401, { error: "log in first" });
        }
      });

      it("keeps notes", async () => {
        await logIn(client).expect(200, { name: "erik" });
        await client.post("/api/notes").send({ text: "call" }).expect(201, { id: "2", text: "call", by: "erik" });
        await client.post("/api/notes").send({}).expect(400, { error: "a note needs text" });
        await client.post("/api/notes").type("json").send("{").expect("content-type", /json/).expect(400);
        await client.get("/api/notes/1").expect(200, NOTE);
        await client.get("/api/notes/9").expect(404, { error: "no such note" });
      });

      it("takes uploads", async () => {
        await logIn(client);
        await client
          .post("/api/uploads")
          .attach("file", Buffer.from("text"), "a.txt")
          .expect(201, { name: "a.txt", size: 4 });
        await client
          .post("/api/uploads")
          .attach("file", Buffer.alloc(100_001), "b.txt")
          .expect(400, { error: "File too large" });
      });
    });
  }

  it("keeps a session from each step to the next", async () => {
    const service = createService();
    for (let at = 1; at < steps.length; at++) {
      const cookie = cookieOf(await logIn(request(steps[at - 1](service))));
      await request(steps[at](service)).get("/api/notes/1").set({ cookie }).expect(200, NOTE);
    }
  });

  it("finds no difference in its shadow", async () => {
    const { app, move } = step2(createService());
    const client = request.agent(app);
    await client.get("/api/notes/1").expect(401);
    await logIn(client);
    for (const id of [1, 9]) await client.get(`/api/notes/${id}`);
    await eventually(() => move.report()[0].compared === 3);
    expect(move.report()[0]).to.include({ legacy: 3, differences: 0 });
  });
});

describe("the worked Koa migration", () => {
  it("answers alike at each step, and keeps the basket", async () => {
    const second = koa.step2("secret");
    let cookie = "";
    for (const [at, listener] of [
      koa.step1("secret").callback(),
      second.app.callback(),
      koa.step3("secret").listener,
    ].entries()) {
      await request(listener)
        .get("/products/tea")
        .expect("access-control-allow-origin", "*")
        .expect({ name: "tea", price: 3 });
      await request(listener).get("/products/air").expect(404, "no such product");
      cookie = cookieOf(
        await request(listener)
          .post("/basket/tea")
          .set({ cookie })
          .expect(200, Array(at + 1).fill("tea")),
      );
    }
    expect(second.move.report()[0]).to.include({ compared: 2, differences: 0 });
  });
});
