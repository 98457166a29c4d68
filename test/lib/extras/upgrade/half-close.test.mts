import { once } from "node:events";
import net from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { routeUpgrades, upgrade } from "ratpack-ts/upgrade";
import { loggedApp } from "../../../support/kit.mjs";
import { HOST, serve } from "../../../support/wire.mjs";

describe("an upgraded socket whose client closes its half", () => {
  /** What the client hears from then until the server closes the other half. */
  async function heard(speak) {
    const accept = upgrade((_ctx, socket) => socket.write("HTTP/1.1 101 Switching Protocols\r\n\r\n") && speak(socket));
    const server = await serve(loggedApp().get("/", accept));
    routeUpgrades(server.raw);
    const socket = net.connect({ host: HOST, port: server.port, allowHalfOpen: true });
    socket.write("GET / HTTP/1.1\r\nHost: app.test\r\nConnection: Upgrade\r\nUpgrade: tcp\r\n\r\n");
    await once(socket, "data");
    let text = "";
    await once(
      socket.end("input").on("data", (data) => (text += data)),
      "close",
    );
    return text;
  }

  it("can answer when it has heard the end", async () => {
    expect(
      await heard((socket) => socket.resume().on("end", () => sleep(400).then(() => socket.end("done")))),
    ).to.equal("done");
  });

  it("can answer the last input, with no listener for the end", async () => {
    expect(await heard((socket) => socket.on("data", (data) => sleep(10).then(() => socket.write(data))))).to.equal(
      "input",
    );
  });

  it("is closed in the end if the handler hears that and does nothing", async () => {
    expect(
      await heard((socket) =>
        socket
          .setTimeout(50)
          .resume()
          .on("end", () => {}),
      ),
    ).to.equal("");
  });
});
