// `res.end(text)` queues an empty chunk behind the text, and two chunks take the slower `writev`. It also has Node
// garble a `Content-Disposition` that is not ASCII. So the text is written first.
import { ServerResponse } from "node:http";

const { write, end } = ServerResponse.prototype;

/** Middleware that has patched the response may count on the usual call, and gets it. */
export function endWith(res: ServerResponse, payload: string | Buffer): void {
  if (payload.length > 0 && res.end === end && res.write === write) {
    res.cork();
    res.write(payload);
    res.uncork();
    res.end();
  } else {
    res.end(payload);
  }
}
