import { once } from "node:events";
import http from "node:http";
import { setImmediate as turn } from "node:timers/promises";
import { expect } from "chai";
import { onServerClosing } from "../../../dist/lib/server/server-closing.js";
import { HOST } from "../../support/wire.mjs";

describe("onServerClosing", () => {
  it("tells those who still wait once, and works again when the server listens again", async () => {
    const server = http.createServer();
    const heard = [];
    for (const round of [1, 2]) {
      await once(server.listen(0, HOST), "listening");
      onServerClosing(server, () => heard.push(round));
      onServerClosing(server, () => heard.push("stopped"))();
      await turn();
      expect(heard).to.have.length(round - 1);
      await new Promise((resolve) => expect(server.close(resolve)).to.equal(server));
    }
    expect(heard).to.eql([1, 2]);
    expect(http.createServer().close).to.not.equal(server.close);
  });

  it("does not take a server that never listened, or the lack of one, for closing", async () => {
    const heard = [];
    for (const server of [http.createServer(), undefined]) onServerClosing(server, () => heard.push(server));
    await turn();
    expect(heard).to.eql([]);
  });
});
