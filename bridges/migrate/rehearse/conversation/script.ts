// The requests of a conversation: those of the recording, and the tries that find a lost guard.
import { readSetCookies } from "../../compare/cookies.js";
import { asCaller, type Caller, Callers, isPassword } from "../requests/callers.js";
import { listFields } from "../requests/fields.js";
import type { Line } from "../requests/line.js";
import { withoutCredentials } from "../requests/tries.js";

/** The most other callers that one request is tried as, so that the time grows in proportion to the recording. */
const MAX_OTHERS = 5;
/** They are chosen among this many of the latest. */
const MAX_CANDIDATES = 50;

/** Puts the tries before each request that `routeAt` names a route for. Afterwards, what it deletes or spends would be gone. */
export function scriptWithTries(recording: readonly Line[], routeAt: (index: number) => string | undefined): Line[] {
  const callers = new Callers();
  // One who has a key or token can be impersonated before they have spoken.
  const withKeys = recording.flatMap(({ request }, index) =>
    request.headers.cookie ? [] : (callers.find(request, index) ?? []),
  );
  const early = [...new Set(withKeys)].slice(0, MAX_CANDIDATES);
  const triedOn = new Map<string, Set<Caller>>();

  return recording.flatMap((line) => {
    const { request, index } = line;
    const route = routeAt(index);
    const sender = callers.find(request, index);
    const tries = route ? withoutCredentials(request) : [];
    if (route && sender && !isSignIn(line)) {
      const tried = triedOn.get(route) ?? new Set<Caller>();
      const candidates = new Set([...[...callers.recent].slice(-MAX_CANDIDATES).reverse(), ...early]);
      for (const other of chooseOthers([...candidates], sender, tried)) {
        tries.push({ as: `as ${other.name}`, caller: other.name, request: asCaller(request, other) });
        triedOn.set(route, tried.add(other));
      }
    }
    callers.note(line, index);
    return [...tries.map((one) => ({ ...line, ...one })), line];
  });
}

/** To sign in with another caller's cookies would only sign that caller out. */
function isSignIn({ request, response }: Line): boolean {
  const cookies = readSetCookies({ headers: response.headers, time: 0 });
  return (
    listFields(request).some(isPassword) &&
    cookies.some(({ name, value }) => !request.headers.cookie?.includes(`${name}=${value}`))
  );
}

/** Those with the same kind of credentials come first, and among them those that this route has not met. */
function chooseOthers(candidates: readonly Caller[], sender: Caller, tried: ReadonlySet<Caller>): Caller[] {
  const kind = ({ keys }: Caller): string => String(keys.map(({ name }) => name));
  const rank = (caller: Caller): number => (kind(caller) === kind(sender) ? 0 : 2) + (tried.has(caller) ? 1 : 0);
  const usable = candidates.filter((caller) => caller !== sender && (kind(caller) !== "" || caller.cookies.size > 0));
  return usable.sort((a, b) => rank(a) - rank(b)).slice(0, MAX_OTHERS);
}
