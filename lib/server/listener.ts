import type { IncomingMessage, ServerResponse } from "node:http";
import type { Http2ServerRequest, Http2ServerResponse } from "node:http2";
import { serveOverHttp2 } from "./over-http2.js";
import type { Service } from "./service.js";

export type Listener = (req: IncomingMessage | Http2ServerRequest, res: ServerResponse | Http2ServerResponse) => void;

export function makeListener(service: Service): Listener {
  return (req, res) => {
    if (req.httpVersionMajor === 2 && "stream" in req) {
      req.headers.host = req.authority;
      if (service.needsHttp1) return serveOverHttp2(service, req, res as Http2ServerResponse);
    }
    // Node's HTTP/2 objects have all that the engine itself uses of the HTTP/1 ones.
    service.handle(req as IncomingMessage, res as ServerResponse);
  };
}
