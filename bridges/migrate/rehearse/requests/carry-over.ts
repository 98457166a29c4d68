// A recorded request has the cookies, tokens and ids of the day when it was recorded. Each run issues its own. This learns
// which is which, by setting each response beside the recorded one, and puts the run's values in later requests.
import { readSetCookies } from "../../compare/cookies.js";
import type { Recorded, Request, Response } from "../har.js";
import { changeFields, changeUrl, type Field, listFields, parseCookies } from "./fields.js";
import { asRead, type Issued, isIdName, listIssued, looksGenerated } from "./issued.js";

const TOKEN = /[\w+/=.~-]{6,}/g;
const isRowNumber = (text: string): boolean => /^\d{1,15}$/.test(text);

export class CarryOver {
  /** By the recorded value, or for cookies by `name=value`. Nothing stands for a cookie that the run has deleted. */
  readonly #values = new Map<string, string>();
  readonly #cookies = new Map<string, string | undefined>();
  /** Tables count from the same numbers, so each number is kept for each thing that had it, such as "order". */
  readonly #numbers = new Map<string, Map<string, string>>();
  /** What the client sent before any response had it, and so made up itself. */
  readonly #ownValues = new Set<string>();

  apply(request: Request, isWanted = (_field: Field): boolean => true): Request {
    return changeFields(request, (field) => (isWanted(field) ? this.#replace(field) : field.value));
  }

  /** `sent` is the recorded request as this run sent it. */
  learn({ request, response }: Recorded, sent: Request, got: Response): void {
    for (const { value } of listFields(request)) if (!this.#values.has(value)) this.#ownValues.add(value);
    this.#learnCookies(request, response, sent, got);
    const issued = listIssued(got);
    const resource =
      request.url
        .split("?")[0]
        ?.split("/")
        .findLast((segment) => /^[a-z_-]+$/i.test(segment)) ?? "";
    for (const [key, recorded] of listIssued(response)) {
      const value = issued.get(key)?.value;
      if (value === undefined) continue;
      if (recorded.isId && isRowNumber(recorded.value))
        this.#learnNumber(recorded, value, resource, request.method !== "GET");
      if (looksGenerated(recorded.value) && !this.#ownValues.has(recorded.value))
        this.#values.set(recorded.value, value);
    }
  }

  #learnCookies(request: Request, response: Response, sent: Request, got: Response): void {
    const setBy = ({ headers }: Response): Map<string, string> =>
      new Map(readSetCookies({ headers, time: 0 }).map(({ name, value }) => [name, value]));
    const [recorded, inRun] = [setBy(response), setBy(got)];
    // If only one of the two responses sets a cookie, the other's client goes on with the one that it sent.
    const had = new Map([...parseCookies(request.headers.cookie), ...recorded]);
    const has = new Map([...parseCookies(sent.headers.cookie), ...inRun]);
    for (const name of new Set([...recorded.keys(), ...inRun.keys()])) {
      const [was, is] = [had.get(name), has.get(name)];
      if (!was) continue;
      this.#cookies.set(`${name}=${was}`, is || undefined);
      // A script may copy a cookie to a header, or its first part, which is what comes before a signature.
      for (const part of [asRead, (text: string) => asRead(text).split("|")[0] as string]) {
        if (is && looksGenerated(part(was))) this.#values.set(part(was), part(is));
      }
    }
  }

  /** What a write has made outranks what a later list seems to say. */
  #learnNumber({ name, owner, value: recorded }: Issued, value: string, resource: string, isWrite: boolean): void {
    const thing =
      toThing(name) || (owner && !/^(?:data|result|items|rows)$/.test(owner) ? toThing(owner) : toThing(resource));
    const known = this.#numbers.get(recorded) ?? new Map<string, string>();
    if (known.has(thing) && !isWrite) return;
    known.delete(thing);
    this.#numbers.set(recorded, known.set(thing, value));
  }

  #replace({ place, name, value }: Field): string | undefined {
    if (place === "cookie")
      return this.#cookies.has(`${name}=${value}`)
        ? this.#cookies.get(`${name}=${value}`)
        : (this.#values.get(value) ?? value);
    if (place === "header" && name === "host") return value;
    if (place === "key") return this.#values.get(value) ?? value;
    if (isRowNumber(value) && (place === "path" || isIdName(name))) {
      const known = this.#numbers.get(value);
      if (known) return known.get(toThing(name)) ?? [...known.values()].at(-1);
    }
    const whole = this.#values.get(value);
    if (whole !== undefined) return whole;
    if (place !== "path" && /^(?:https?:\/)?\/\S*$/.test(value))
      return changeUrl(value, (field) => this.#replace(field));
    return value.replace(TOKEN, (token) => this.#values.get(token) ?? token);
  }
}

/** `order` for `orders`, `orderId` and `order_ids`. Nothing for `id`. */
function toThing(name: string): string {
  return name
    .replace(/(?:^|[_.-])(?:ids?|pk|number)$|(?:Id|ID)s?$/, "")
    .toLowerCase()
    .replace(/(?:ie|e)?s$|[ey]$/, "");
}
