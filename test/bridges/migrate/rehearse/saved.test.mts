import { randomUUID } from "node:crypto";
import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect } from "chai";
import { expectTwins, fixture, forTwins, type Rehearsed, rehearse, writeHar } from "./command.mjs";

describe("a recording as another tool saves it", function () {
  this.timeout(120_000);

  let result: Rehearsed;
  before(async () => {
    const [cart, coupon, cursor] = [randomUUID(), randomUUID(), randomUUID()];
    const mimeType = "application/json";
    const zipped = { mimeType, text: gzipSync(JSON.stringify({ coupon })).toString("base64"), encoding: "base64" };
    const photo = {
      mimeType: "multipart/form-data",
      params: [{ name: "photo", fileName: "a.png", value: "(binary)" }],
    };
    const inOrder = [
      ["POST /carts", { answer: { id: cart }, origin: "http://127.0.0.1:3000" }],
      ["POST /coupons", { answer: { id: coupon }, origin: "http://[::1]:3000" }],
      ["GET /first-page", { answerHeaders: { link: `</page?after=${cursor}>; rel="next"` } }],
      ...forTwins(
        `GET /carts/${cart}`,
        `GET /page?after=${cursor}`,
        ["POST /keys", { json: { uses: { [coupon]: 1 } } }],
        ["POST /gzip", { headers: { "content-encoding": "gzip" }, postData: zipped }],
        ["POST /file", { postData: { mimeType, text: "", _file: "body.json" } }],
      ),
      ["POST /right/photo", { postData: photo }],
      [
        "POST /wrong/photo",
        { headers: { "content-length": "4" }, postData: { mimeType: "image/png", text: "\ufffdPNG" } },
      ],
      ...Array(30).fill(["GET /font.woff2", { origin: "https://cdn.invalid" }]),
    ];
    const timed = inOrder.map(([line, options], at) => [
      line,
      { ...options, time: new Date(Date.UTC(2024, 0, 1, 0, 0, at)) },
    ]);
    const har = writeHar(...timed.reverse());
    writeFileSync(join(dirname(har), "body.json"), '{"item":"tea"}');
    result = await rehearse([fixture("shop.mjs"), har]);
  });

  const plays = {
    "is played in the order of its times, with every name of loopback as one host": "GET /carts/:id",
    "has a cursor carried over from a Link header": "GET /page",
    "has an id carried over into a JSON key": "POST /keys",
    "has an id carried over into a body in gzip": "POST /gzip",
    "has a body read from the file beside it": "POST /file",
  };
  for (const [name, route] of Object.entries(plays)) it(name, () => void expectTwins(result, route));

  it("is played for the host that the app has routes for, though another has more requests", () => {
    expect(result.stderr).to.include("not played: cdn.invalid (30).");
  });

  it("proves nothing by an upload whose bytes were left out or spoiled", () => {
    for (const route of ["POST /right/photo", "POST /wrong/photo"]) {
      expect(result.routes[route].verdict).to.equal("unproved");
      expect(result.routes[route].reason).to.include("without all of its body");
    }
  });
});
