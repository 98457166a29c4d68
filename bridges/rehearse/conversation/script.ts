// The requests that a run sends: those of the recording, and the extra tries that find a lost guard.
import { readSetCookies } from "../../compare/cookies.js";
import { isSecretName } from "../../compare/secrets.js";
import type { Recorded, Request, Response } from "../har.js";
import { type Caller, Callers, isCredential, isCsrfToken } from "./callers.js";
import { changeFields, listFields } from "./fields.js";
import { looksGenerated } from "./issued.js";

/** One request to send, in the recording's values. */
export interface Line extends Recorded {
  /** The place of the recorded request that it is, or is made from. */
  readonly index: number;
  /** How an extra try differs from that, such as "without credentials". */
  readonly as?: string;
}

/** The most other callers that one request is tried as, so that the time grows in proportion to the recording. */
const MAX_OTHERS = 5;
/** They are chosen among this many of the latest. */
const MAX_CANDIDATES = 50;

export function plainScript(recording: readonly Recorded[]): Line[] {
  return recording.map(({ request, response }, index) => ({ request, response, index }));
}

/**
 * Puts the tries before each request that `routeAt` names a route for. Afterwards, what the request deletes or spends
 * would be gone.
 */
export function scriptWithTries(
  recording: readonly Recorded[],
  routeAt: (index: number) => string | undefined,
): Line[] {
  const callers = new Callers();
  // One whose key or token is in a header can be impersonated before it has spoken.
  const withHeaders = recording.flatMap(({ request }, index) =>
    request.headers.cookie ? [] : (callers.find(request, index) ?? []),
  );
  const early = [...new Set(withHeaders)].slice(0, MAX_CANDIDATES);
  const triedOn = new Map<string, Set<Caller>>();

  return plainScript(recording).flatMap((line) => {
    const { request, index } = line;
    const route = routeAt(index);
    const sender = callers.find(request, index);
    const tries: [as: string, request: Request][] = [];
    if (route && sender)
      tries.push([
        "without credentials",
        changeFields(request, (field) => (isCredential(field) ? undefined : field.value)),
      ]);
    if (route && listFields(request).some(isCsrfToken)) {
      tries.push([
        "without its CSRF token",
        changeFields(request, (field) => (isCsrfToken(field) ? undefined : field.value)),
      ]);
    }
    if (route && sender && !isSignIn(line)) {
      const tried = triedOn.get(route) ?? new Set<Caller>();
      const candidates = new Set([...[...callers.recent].slice(-MAX_CANDIDATES).reverse(), ...early]);
      for (const other of chooseOthers([...candidates], sender, tried)) {
        tries.push([`as ${other.name}`, asCaller(request, other)]);
        triedOn.set(route, tried.add(other));
      }
    }
    callers.note(line, index);
    return [...tries.map(([as, changed]) => ({ ...line, as, request: changed })), line];
  });
}

/** Whether the old side answered below 400 and as in the recording. A redirect must go to the same place. */
export function isAccepted(recorded: Response, got: Pick<Response, "status" | "headers">): boolean {
  // A browser had the page in its cache, which a run does not have.
  const isAlike = got.status === recorded.status || (recorded.status === 304 && got.status === 200);
  return isAlike && got.status < 400 && (got.status < 300 || toPlace(got) === toPlace(recorded));
}

/** Without the host, the query and any ids. */
function toPlace({ headers }: Pick<Response, "headers">): string {
  const path = String(headers.getHeader("location") ?? "").replace(/^(?:https?:)?\/\/[^/]*|[?#].*/gs, "");
  return path
    .split("/")
    .map((segment) => (/\d/.test(segment) || (looksGenerated(segment) && !/^[a-z_-]+$/.test(segment)) ? "#" : segment))
    .join("/");
}

/** To sign in with another caller's cookies would only sign that caller out. */
function isSignIn({ request, response }: Recorded): boolean {
  const hasPassword = listFields(request).some(
    (field) => field.place === "body" && isSecretName(field.name) && !isCsrfToken(field),
  );
  return (
    hasPassword &&
    readSetCookies({ headers: response.headers, time: 0 }).some(
      ({ name, value }) => !request.headers.cookie?.includes(`${name}=${value}`),
    )
  );
}

/** Those with the same kind of credentials come first, and among them those that this route has not met. */
function chooseOthers(candidates: readonly Caller[], sender: Caller, tried: ReadonlySet<Caller>): Caller[] {
  const kind = ({ headers }: Caller): string => String(Object.keys(headers));
  const rank = (caller: Caller): number => (kind(caller) === kind(sender) ? 0 : 2) + (tried.has(caller) ? 1 : 0);
  const usable = candidates.filter((caller) => caller !== sender && (kind(caller) !== "" || caller.cookies.size > 0));
  return usable.sort((a, b) => rank(a) - rank(b)).slice(0, MAX_OTHERS);
}

function asCaller(request: Request, { headers, cookies, csrfToken }: Caller): Request {
  const bare = changeFields(request, (field) =>
    isCredential(field) ? undefined : isCsrfToken(field) ? (csrfToken ?? field.value) : field.value,
  );
  const cookie = [...cookies].map((pair) => pair.join("=")).join("; ");
  return { ...bare, headers: { ...bare.headers, ...headers, ...(cookie && { cookie }) } };
}
