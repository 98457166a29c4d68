// The lines that a route is sent: its recorded requests, and the tries of those that it accepted.
import { addTo } from "../../../../lib/functions.js";
import { isPassword } from "../requests/callers.js";
import { isAccepted } from "../requests/course.js";
import { changeFields, listFields } from "../requests/fields.js";
import type { Line, Try } from "../requests/line.js";
import {
  withAddedFields,
  withOtherFields,
  withOtherIds,
  withoutCredentials,
  withWrongCredentials,
} from "../requests/tries.js";
import { responseOf, type Turn } from "../run/player.js";
import type { Played } from "./first-play.js";
import { OtherCallers } from "./other-callers.js";
import type { Timeline } from "./timeline.js";

/** Of requests that have the same fields and make the same queries, so many are varied. */
const MAX_ALIKE = 4;

export class Planner {
  readonly #callers: OtherCallers;
  readonly #signIn: Line | undefined;
  readonly #skipsFaults: boolean;

  constructor(played: readonly Played[], timeline: Timeline, skipsFaults: boolean) {
    this.#callers = new OtherCallers(played, timeline);
    this.#skipsFaults = skipsFaults;
    this.#signIn = played.find(
      ({ line, turn }) =>
        /log.?in|sign.?in|session|token|auth\w*$/i.test(line.request.url) &&
        hasPassword(line) &&
        isAccepted(line, turn.outcome) &&
        !storesPassword({ line, turn }),
    )?.line;
  }

  plan(route: string, played: readonly Played[]): Line[] {
    const kinds = new Map<string, Played[]>();
    for (const one of played.filter(({ line, turn }) => isAccepted(line, turn.outcome))) {
      addTo(kinds, kindOf(one), one);
    }
    const varied = new Set(
      [...kinds.values()].flatMap((alike) =>
        alike.filter((_one, at) => at % Math.ceil(alike.length / MAX_ALIKE) === 0),
      ),
    );
    return played.flatMap((one) => [
      one.line,
      ...(varied.has(one) ? [...this.#triesOf(route, one), ...withMadeUpRows(one, played)] : []).map((changes) => ({
        ...one.line,
        ...changes,
      })),
    ]);
  }

  #triesOf(route: string, played: Played): Try[] {
    const { line, turn } = played;
    const { request } = line;
    return [
      ...withoutCredentials(request),
      ...withWrongCredentials(request),
      ...this.#callers.triesFor(line),
      ...withOtherIds(request, route),
      ...withOtherFields(request),
      ...withAddedFields(request, turn.rows?.columns ?? new Map()),
      ...(request.method !== "GET" || turn.writes.length > 0 ? [{ as: "sent twice", first: request }] : []),
      ...(this.#skipsFaults ? [] : withFaults(turn)),
      ...(this.#signIn && storesPassword(played) ? [signInAfter(played, this.#signIn)] : []),
    ];
  }
}

function kindOf({ line, turn }: Played): string {
  const fields = listFields(line.request).flatMap(({ place, name }) =>
    place === "query" || place === "body" ? name : [],
  );
  const { cookie, authorization } = line.request.headers;
  return `${[...new Set(fields)]} ${!cookie} ${!authorization} ${responseOf(turn).status} ${[...new Set(turn.writes)]} ${Math.min(turn.queries, 10)}`;
}

/** Not in a table where one of the route's requests has had real rows to leave alone. */
function withMadeUpRows({ turn }: Played, all: readonly Played[]): Try[] {
  return [...(turn.rows?.madeUp ?? [])]
    .filter(([table]) => !all.some((other) => other.turn.rows?.madeUp.get(table)?.length === 0))
    .flatMap(([madeUpIn, sets]) =>
      sets.map((extraRows) => ({ as: `while ${madeUpIn} has a made-up row`, madeUpIn, extraRows })),
    );
}

/** The first two calls of each write. A session is saved by middleware, and after the answer has begun. */
function withFaults({ writes, session }: Turn): Try[] {
  const names = [...new Set(writes)].filter((name) => !session || !/session|sess(?![a-z])/.test(name));
  return names.flatMap((name) =>
    writes
      .filter((one) => one === name)
      .slice(0, 2)
      .map((_one, at) => ({ as: `while ${at ? "the second " : ""}"${name}" fails`, fault: { name, nth: at + 1 } })),
  );
}

/** A try may reach a write that no recorded request makes, as a blank title may delete a row. That is made to fail too. */
export function withNewFaults(line: Line, turn: Turn, planned: readonly Line[]): Line[] {
  if (!line.as || line.fault || line.first || line.extraRows || !isAccepted(line, turn.outcome)) return [];
  return withFaults(turn)
    .filter((one) => !planned.some(({ fault }) => fault?.name === one.fault?.name))
    .map((one) => ({ ...line, ...one, as: `${line.as}, ${one.as}` }));
}

function hasPassword({ request }: Line): boolean {
  return listFields(request).some(isPassword);
}

function storesPassword({ line, turn }: Pick<Played, "line" | "turn">): boolean {
  return (
    hasPassword(line) &&
    [...(turn.rows?.columns.keys() ?? [])].some((column) => /pass|hash|digest/i.test(column)) &&
    !/log.?in|sign.?in/i.test(line.request.url)
  );
}

/** A hash that cannot be seeded is fresh, and so is not compared. It is tested by a sign-in with what the request stored. */
function signInAfter({ line, turn }: Played, signIn: Line): Try {
  const fields = listFields(line.request).filter(({ place }) => place === "body");
  const password = fields.findLast((field) => isPassword(field) && !/old|current/i.test(field.name))?.value;
  const request = changeFields(signIn.request, (field) => {
    if (field.place !== "body" || !/pass|pwd|mail|name|login/i.test(field.name)) return field.value;
    const stored = isPassword(field)
      ? password
      : (fields.find(({ name }) => name === field.name)?.value ?? turn.rows?.columns.get(field.name)?.[0]);
    return String(stored ?? field.value);
  });
  return {
    as: `as a sign-in after ${line.request.method} ${line.request.url}`,
    first: line.request,
    request,
    testsPassword: true,
  };
}
