import { expect } from "chai";
import { App } from "ratpack-ts";
import { loggedApp } from "../../../support/kit.mjs";
import { everywhere } from "../../../support/placements.mjs";
import { connect, listen } from "../../../support/wire.mjs";

everywhere("a method that is not in upper case", (place, { isHttp1 }) => {
  // Node's HTTP/1 client would put the method in upper case.
  if (isHttp1) return;
  it("is a 400, and reaches no link", async () => {
    const seen = [];
    const { call } = await place(loggedApp().use(({ req }) => `${seen.push(req.method)}`));
    for (const line of ["patch /", "Patch /", "PATCh /"]) expect((await call(line)).status, line).to.equal(400);
    expect(seen).to.eql([]);
  });
});

describe("a method that is not in upper case", () => {
  it("is a 400 on HTTP/1", async () => {
    const port = await listen(new App().use(() => "reached"));
    const peer = connect(port, "delete / HTTP/1.1", "Host: a", "", "");
    await peer.heard("\r\n");
    expect(peer.text).to.match(/^HTTP\/1.1 400 /);
  });
});
