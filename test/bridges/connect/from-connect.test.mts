import cors from "cors";
import { App, HttpError } from "ratpack-ts";
import { fromConnect } from "ratpack-ts/connect";
import { ask, through } from "../../support/kit.mjs";

describe("fromConnect", () => {
  it("runs middleware on Node's own objects", () => {
    const look = fromConnect((req, res) => res.end(`${req.url} ${req.originalUrl} ${typeof res.json}`));
    return ask(new App().use("/a", fromConnect(cors()), look))
      .get("/a/b")
      .expect("access-control-allow-origin", "*")
      .expect("/b /a/b undefined");
  });

  it("runs an error handler where recover would", () =>
    through(
      () => new HttpError(409),
      fromConnect((error, _req, res, _next) => res.end(`${error.status}`)),
    ).expect(200, "409"));
});
