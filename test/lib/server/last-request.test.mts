import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { eventually, loggedApp, signal } from "../../support/kit.mjs";
import { connect, serve } from "../../support/wire.mjs";

const head = (path) => `PUT ${path} HTTP/1.1\r\nHost: app.test\r\n\r\n`;
const answers = ({ text }) =>
  [...text.matchAll(/Connection: (\S+).*?<(.*?)>/gs)].map(([, connection, id]) => `${id} ${connection}`);

describe("a server that closes", () => {
  /** `/slow` waits for `go`. */
  async function started(text) {
    const [go, begun, sockets] = [signal(), [], []];
    const app = loggedApp().put("/:id", ({ params: { id } }) => {
      begun.push(id);
      return id === "slow" ? go.then(() => `<${id}>`) : `<${id}>`;
    });
    const server = await serve(app);
    server.raw.on("connection", (socket) => sockets.push(socket));
    const peer = connect(server.port, text);
    const hasRead = () => eventually(() => sockets[0]?.bytesRead === peer.socket.bytesWritten);
    const hasEnded = () => eventually(() => peer.socket.destroyed);
    await hasRead();
    return { server, peer, go, begun, hasRead, hasEnded };
  }

  it("answers every pipelined request whose route has begun", async () => {
    const { server, peer, go, hasEnded } = await started(head("/slow") + head("/slow"));
    const closed = server.close();
    go.fire();
    await Promise.all([closed, hasEnded()]);
    expect(answers(peer)).to.have.length(2);
  });

  it("answers those that come behind one that it had taken for the last", async () => {
    const { server, peer, go, hasRead, hasEnded } = await started(head("/slow"));
    const closed = server.close();
    peer.socket.write(head("/a") + head("/b"));
    await hasRead();
    go.fire();
    await Promise.all([closed, hasEnded()]);
    expect(answers(peer)).to.eql(["slow keep-alive", "a keep-alive", "b close"]);
  });

  it("runs none that comes after it has said close", async () => {
    const { server, peer, go, begun, hasRead, hasEnded } = await started(head("/slow") + head("/a").slice(0, 9));
    const closed = server.close();
    peer.socket.write(head("/a").slice(9));
    await eventually(() => begun.length === 2);
    peer.socket.write(head("/b"));
    await hasRead();
    await sleep(10);
    go.fire();
    await Promise.all([closed, hasEnded()]);
    expect([answers(peer), begun]).to.eql([
      ["slow keep-alive", "a close"],
      ["slow", "a"],
    ]);
  });

  for (const [when, before] of Object.entries({ "on a new connection": "", "after an answer": head("/a") })) {
    it(`waits for a head that has begun to arrive ${when}`, async () => {
      const { server, peer, hasEnded } = await started(before + head("/b").slice(0, 20));
      const closed = server.close();
      await sleep(200);
      peer.socket.write(head("/b").slice(20));
      await Promise.all([closed, hasEnded()]);
      expect(answers(peer).at(-1)).to.equal("b close");
    });
  }

  it("cuts such a head at the deadline", async () => {
    const { server, peer, hasEnded } = await started(head("/b").slice(0, 20));
    await Promise.all([server.close({ deadline: 20 }), hasEnded()]);
    expect(peer.text).to.equal("");
  });
});
