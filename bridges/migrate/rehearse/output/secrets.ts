// Learns the credentials of a rehearsal from its requests and answers, so that they can be hidden wherever they turn up.
import { headerLines } from "../../../../lib/http/headers/headers.js";
import { isSecretName, Secrets } from "../../compare/secrets.js";
import type { Request, Response } from "../har.js";
import { listFields } from "../requests/fields.js";
import { listIssued } from "../requests/issued.js";

export class RunSecrets extends Secrets {
  noteBody(request: Request): void {
    for (const { place, name, value } of listFields(request))
      if (place === "body" && isSecretName(name)) this.add(value);
  }

  noteResponse(response: Response): void {
    this.noteCookies(headerLines(response.headers, "set-cookie"));
    for (const { name, value } of listIssued(response).values())
      if (isSecretName(name) && !/\s/.test(value)) this.add(value);
  }
}
