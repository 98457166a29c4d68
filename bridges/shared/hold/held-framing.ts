// A held response that comes back unchanged is framed as it would have been with no hold: by the length or the
// `Transfer-Encoding` that middleware set, and otherwise as Node would have chosen.
import type { OutgoingHttpHeader, ServerResponse } from "node:http";
import { allowsBody } from "../../../lib/body/kinds.js";

export class HeldFraming {
  readonly #body: Buffer;
  readonly #status: number;
  readonly #length: OutgoingHttpHeader | undefined;
  readonly #encoding: OutgoingHttpHeader | undefined;

  /** Node works out a length only if `end` is the first call, which `cameAtOnce` says. */
  constructor(res: ServerResponse, body: Buffer, cameAtOnce: boolean) {
    this.#body = body;
    this.#status = res.statusCode;
    this.#encoding = res.getHeader("transfer-encoding");
    const isBanned = Reflect.get(res, "_removedContLen"); // Node's note that middleware has removed the header.
    const isMeasured =
      cameAtOnce && !isBanned && !this.#encoding && allowsBody(res.statusCode) && res.req.method !== "HEAD";
    this.#length = res.getHeader("content-length") ?? (isMeasured ? body.length : undefined);
  }

  isFor(status: number, body: unknown): boolean {
    return status === this.#status && (body === this.#body || !allowsBody(status));
  }

  restore(res: ServerResponse): void {
    if (this.#encoding) res.setHeader("Transfer-Encoding", this.#encoding);
    // To remove a length, even an absent one, also keeps Node from adding its own.
    if (this.#length === undefined) res.removeHeader("content-length");
    else if (res.getHeader("content-length") !== this.#length) res.setHeader("Content-Length", this.#length);
  }
}
