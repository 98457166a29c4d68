import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { bodyParser } from "@koa/bodyparser";
import { expect } from "chai";
import express from "express";
import { fromExpress } from "ratpack-ts/express";
import { fromKoa } from "ratpack-ts/koa";
import { eventually, loggedApp, signal } from "../../../support/kit.mjs";
import { everywhere } from "../../../support/placements.mjs";

const FORM = { "content-type": "application/x-www-form-urlencoded" };
const READERS = {
  "text()": (req) => req.text(),
  "form()": (req) => req.form(),
  "stream()": (req) => text(req.stream()),
};
const PARSERS = {
  "an Express parser": () => fromExpress(express.urlencoded()),
  "a Koa parser": () => fromKoa(bodyParser()),
};

everywhere("an upload that is cancelled", (place, { runsExpress }) => {
  for (const [name, read] of Object.entries(READERS)) {
    for (const when of ["before", "during"]) {
      for (const [length, headers] of Object.entries({ a: { "content-length": "99" }, no: {} })) {
        it(`${when} ${name}, with ${length} length, makes that fail`, async () => {
          const [entered, outcome] = [signal(), signal()];
          const app = loggedApp().post("/", async ({ req }) => {
            const { signal: leaving } = req;
            entered.fire();
            if (when === "before") await eventually(() => leaving.aborted);
            outcome.fire(
              await read(req).then(
                (body) => `read "${body}"`,
                () => "failed",
              ),
            );
            return "done";
          });
          const { upload, cancel } = (await place(app)).start("POST /", { ...FORM, ...headers });
          upload.write("amount=10");
          await entered;
          await sleep(5);
          cancel();
          expect(await outcome).to.equal("failed");
        });
      }
    }
  }

  for (const [name, parser] of Object.entries(PARSERS)) {
    if (name.includes("Express") && !runsExpress) continue;
    it(`is not given to a link by way of ${name}`, async () => {
      const [entered, bodies] = [signal(), []];
      const app = loggedApp().post(
        "/",
        () => void entered.fire(),
        parser(),
        async ({ req }) => {
          bodies.push((await req.form()).get("amount"));
          return "done";
        },
      );
      const { start, call } = await place(app);
      const { upload, cancel } = start("POST /", FORM);
      upload.write("amount=10");
      await entered;
      await sleep(5);
      cancel();
      await call("POST /", { headers: FORM, body: "amount=1000" });
      expect(bodies).to.eql(["1000"]);
    });
  }
});

everywhere("an upload with no length that just stops", (place) => {
  // On HTTP/2 the first is a reset with the code NO_ERROR.
  const STOPS = { stream: (upload) => upload.destroy(), connection: (upload) => (upload.session ?? upload).destroy() };
  for (const [part, stop] of Object.entries(STOPS)) {
    for (const [name, read] of Object.entries(READERS)) {
      it(`with its ${part} makes ${name} fail`, async () => {
        const [entered, outcome] = [signal(), signal()];
        const app = loggedApp().post("/", async ({ req }) => {
          entered.fire();
          outcome.fire(
            await read(req).then(
              (body) => `read "${body}"`,
              () => "failed",
            ),
          );
          return "done";
        });
        const { upload } = (await place(app)).start("POST /", FORM);
        upload.write("amount=10");
        await entered;
        await sleep(5);
        stop(upload);
        expect(await outcome).to.equal("failed");
      });
    }
  }
});

everywhere("an upload in very small chunks", (place) => {
  it("arrives whole and in order", async () => {
    const body = Array.from({ length: 300 }, (_, n) => n).join();
    const { start } = await place(loggedApp().post("/", ({ req }) => req.text()));
    const { upload, response } = start("POST /");
    for (const character of body) await new Promise((resolve) => upload.write(character, resolve));
    upload.end();
    expect(await text((await response).body)).to.equal(body);
  });
});
