// Serves an HTTP/2 request with HTTP/1 objects, for an app whose bridged middleware needs them.
import type { Http2ServerRequest, Http2ServerResponse } from "node:http2";
import type { TLSSocket } from "node:tls";
import { type Answer, InMemory } from "../http/in-memory.js";
import { messageClasses } from "../http/message-classes.js";
import type { Service } from "./service.js";

export function overHttp1(service: Service, req: Http2ServerRequest, res: Http2ServerResponse): void {
  const { method, url = "", stream } = req;
  const headers = Object.fromEntries(Object.entries(req.headers).filter(([name]) => name[0] !== ":"));
  const body = stream.endAfterHeaders ? undefined : req;
  const call = { method, url, version: "2.0", headers, body, peer: peerOf(req.socket as TLSSocket) } as const;
  const connection = new InMemory(call, messageClasses(service.prototypes()));

  stream.once("close", () => connection.destroy());
  connection.once("close", () => req.removeAllListeners("data").resume());
  // With an error, since a stream that is closed without one looks complete to the client.
  const fail = (error: Error): void => void stream.destroy(error);
  connection.answer.then((answer) => relay(answer, res, fail)).catch(fail);
  service.handle(connection.req, connection.res);
}

function relay(
  { status, headers, body, trailers }: Answer,
  res: Http2ServerResponse,
  fail: (error: Error) => void,
): void {
  res.writeHead(status, headers);
  if (body.errored) throw body.errored;
  body.on("error", fail).on("end", () => res.addTrailers(trailers));
  body.pipe(res);
}

function peerOf(socket: TLSSocket): object {
  const { remoteAddress, remoteFamily, remotePort, localAddress, localPort, encrypted, authorized } = socket;
  const getPeerCertificate = encrypted ? socket.getPeerCertificate.bind(socket) : undefined;
  return {
    remoteAddress,
    remoteFamily,
    remotePort,
    localAddress,
    localPort,
    encrypted,
    authorized,
    getPeerCertificate,
  };
}
