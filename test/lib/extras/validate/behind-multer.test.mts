import { expect } from "chai";
import multer from "multer";
import { App, recover, validate } from "ratpack-ts";
import { fromExpress } from "ratpack-ts/express";
import { z } from "zod";

describe("validate behind multer", () => {
  async function upload(form) {
    const body = new FormData();
    body.set("title", "a");
    body.set("photo", new File(["b"], "b.txt"));
    const app = new App()
      .post("/", fromExpress(multer().any()), validate({ form }), ({ state }) => state.form.title)
      .use(recover(({ message }) => message));
    return (await app.fetch(new Request("http://app.test/", { method: "POST", body }))).text();
  }

  it("checks the fields", async () => {
    expect(await upload(z.object({ title: z.string() }))).to.equal("a");
  });

  it("fails where a file that was sent would look as if it was not", async () => {
    expect(await upload(z.object({ title: z.string(), photo: z.file().optional() }))).to.match(/cannot see the files/);
  });
});
