// Stands in for your Postgres server, so that the example needs none: PGlite, on a port of loopback. All its clients share one
// session, which is enough for a service with no transactions.
import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { PGlite } from "@electric-sql/pglite";

/** "Authenticated", and "ready for a query". */
const WELCOME = Buffer.from("R\0\0\0\x08\0\0\0\0Z\0\0\0\x05I", "latin1");

export async function servePostgres() {
  const db = await PGlite.create();

  async function serve(socket: Socket) {
    await once(socket, "data");
    socket.write(WELCOME);
    let [bytes, end] = [Buffer.alloc(0), 0];
    for await (const chunk of socket) {
      bytes = Buffer.concat([bytes, chunk]);
      // A message is a letter, a length and a body. Q and S end a query.
      while (end + 5 <= bytes.length && end + bytes.readUInt32BE(end + 1) < bytes.length) {
        const letter = bytes.toString("latin1", end, end + 1);
        end += 1 + bytes.readUInt32BE(end + 1);
        if (letter !== "Q" && letter !== "S") continue;
        const query = bytes.subarray(0, end);
        [bytes, end] = [bytes.subarray(end), 0];
        socket.write(await db.runExclusive(async () => Buffer.from(await db.execProtocolRaw(query))));
      }
    }
  }

  const server = createServer({ noDelay: true }, (socket) => serve(socket).catch(() => socket.destroy()));
  await once(server.listen(0, "127.0.0.1"), "listening");
  return `postgres://postgres@127.0.0.1:${(server.address() as AddressInfo).port}/postgres`;
}
