// Lets a request be sent as any caller of the recording, signed in. A caller is a credential, with the session and user rows that
// it leads to. Those are added to the request's snapshot, where they may be long gone or yet to come.

import { attempt } from "../../../../lib/http/errors/thrown.js";
import { stringifyExactly } from "../../compare/exact-json.js";
import { decodeClaims } from "../../compare/pieces.js";
import { asCaller, type Caller, Callers, makeCaller } from "../requests/callers.js";
import { asRead, listIssued } from "../requests/issued.js";
import type { Line, Try } from "../requests/line.js";
import { type Changes, countRows, SEQUENCES, setChange, type Tables } from "../stores/store.js";
import type { Played } from "./first-play.js";
import type { Timeline } from "./timeline.js";

/** A caller as it was just after one request. */
interface Seen extends Caller {
  readonly line: Line;
}

interface Identity {
  readonly rows: Changes;
  /** Equal for two credentials of one person, and for two people of one role. */
  readonly person: string;
  readonly role: string;
}

/** A request is tried as one caller of each role, and as at least `MIN_OTHERS`. They are chosen among `MAX_CANDIDATES`. */
const MIN_OTHERS = 3;
const MAX_OTHERS = 8;
const MAX_CANDIDATES = 60;

const CREDENTIAL_TABLE = /sess|token|key|^redis/i;
const PERSON_TABLE = /user|account|member|admin|customer|people|person|author|client|profile|role|staff/i;
/** A JSON field and its value, which may be inside a JSON text or an object such as `{ "$oid": … }`. */
const FIELD = /([\w$]+)\\*":(?:\{"\$\w+":|\[)?\\*"?([\w@.+-]+)/g;

export class OtherCallers {
  readonly #timeline: Timeline;
  readonly #seen: Seen[];
  readonly #senders = new Map<number, Seen>();
  readonly #identities = new Map<Seen, Identity>();

  constructor(played: readonly Played[], timeline: Timeline) {
    this.#timeline = timeline;
    const [callers, seen] = [new Callers(), new Map<string, Seen>()];
    // A sign-in may keep the session's id, so the session's content counts too.
    const add = (caller: Caller, line: Line, session?: object): Seen => {
      const key = stringifyExactly([caller.keys, [...caller.cookies], caller.csrfToken, session]);
      if (!seen.has(key)) seen.set(key, { ...caller, cookies: new Map(caller.cookies), line });
      return seen.get(key) as Seen;
    };
    const scheme = played
      .map(({ line }) => /^(?!Basic)\w+ /i.exec(line.request.headers.authorization ?? "")?.[0])
      .find(Boolean);
    for (const { line, turn, answer: response } of played) {
      const caller = callers.note({ request: line.request, response }, line.index);
      if (caller && response.status !== 401) this.#senders.set(line.index, add(caller, line, turn.session));
      // One who was given a token is a caller, though they never use it.
      const issued = scheme && line.request.method === "POST" ? [...listIssued(response).values()] : [];
      const token = issued.find(
        ({ name, value }) => /^(?:access_?|auth_?|id_?)?token$|^jwt$/i.test(name) && value.length >= 16,
      );
      if (token)
        add(
          makeCaller(line.request, line.index, [
            { place: "header", name: "authorization", value: scheme + token.value },
          ]),
          line,
        );
    }
    this.#seen = [...seen.values()];
  }

  triesFor({ request, index }: Line): Try[] {
    const sender = this.#senders.get(index);
    const distance = ({ line }: Seen): number => Math.abs(line.index - index);
    const step = Math.ceil(this.#seen.length / MAX_CANDIDATES);
    const candidates = this.#seen
      .filter((one, at) => at % step === 0 || distance(one) < MIN_OTHERS)
      .sort((a, b) => Number(a.mayHaveStaleToken) - Number(b.mayHaveStaleToken) || distance(a) - distance(b));
    const people = new Map<string, Seen>();
    for (const one of candidates)
      if (!people.has(this.#identify(one).person)) people.set(this.#identify(one).person, one);
    if (sender) people.delete(this.#identify(sender).person);
    const others = [...people.values()];
    const ofEachRole = new Map(others.toReversed().map((one) => [this.#identify(one).role, one])).values();
    const chosen = [...new Set([...ofEachRole, ...others.slice(0, MIN_OTHERS)])].slice(0, MAX_OTHERS);
    // Each is sent at its caller's own time, when their token had not run out.
    return chosen.map((other) => ({
      as: `as ${other.name}`,
      caller: other.name,
      request: asCaller(request, other),
      time: other.line.time,
      extraRows: this.#lacking(this.#identify(other).rows, index),
    }));
  }

  /** A row of a person that the snapshot has stays as it is there. */
  #lacking(rows: Changes, index: number): Changes {
    const [snapshot, lacking]: [Tables, Changes] = [this.#timeline.at(index), new Map()];
    for (const [name, table] of rows) {
      for (const [key, row] of table)
        if (CREDENTIAL_TABLE.test(name) || !snapshot.get(name)?.has(key)) setChange(lacking, name, key, row);
    }
    return lacking;
  }

  #identify(caller: Seen): Identity {
    if (!this.#identities.has(caller)) {
      // Before the next request, a test may have emptied the tables. Before this one, a new user or session was not there.
      const [after, before] = [1, 0].map((step) => identify(caller, this.#timeline.at(caller.line.index + step))) as [
        Identity,
        Identity,
      ];
      this.#identities.set(caller, countRows(before.rows) > countRows(after.rows) ? before : after);
    }
    return this.#identities.get(caller) as Identity;
  }
}

function identify({ keys, cookies, csrfToken }: Caller, snapshot: Tables): Identity {
  const credentials = [...keys.map(({ value }) => value), ...cookies.values()].map((value) =>
    asRead(value).replace(/^\w+ |^s:(?=.*\.)/, ""),
  );
  const claims = credentials.map((value) => attempt(() => JSON.stringify(decodeClaims(value)?.at(-1))) ?? "").join();
  const rows: Changes = new Map();
  const secrets = credentials
    .map((value) => (value.startsWith("eyJ") ? value : (value.split(".")[0] as string)))
    .filter(({ length }) => length >= 8);
  const sessions = findRows(snapshot, rows, /./, (key, row) =>
    secrets.some((secret) => row.includes(secret) || key.includes(secret)),
  );
  const names = keys.flatMap(({ value }) =>
    /^Basic /i.test(value) ? (`${Buffer.from(value.slice(6), "base64")}`.split(":")[0] ?? []) : [],
  );
  const ids = [...names, ...valuesOf(claims + sessions.join(), /^(?:sub|uid|_?id|email)$|user|account|member/i)];
  // A short id could be any number in a row, so it must be the row's key.
  const isNamed = (key: string, row: string): boolean =>
    ids.some((id) => (/^\d+$/.test(id) ? key.match(/\d+/)?.[0] === id : row.includes(`"${id}"`)));
  const people = findRows(snapshot, rows, PERSON_TABLE, isNamed);
  const roles = valuesOf(claims + people.join(), /role|admin|scope|permission|^type$/i);
  const person = [...rows]
    .filter(([name]) => PERSON_TABLE.test(name) && !CREDENTIAL_TABLE.test(name))
    .map(([, table]) => [...table.keys()]);
  const kind = `${keys.map(({ name }) => name)} ${csrfToken !== undefined}`;
  return {
    rows,
    person: `${kind} ${person.length > 0 ? person : credentials} ${roles}`,
    role: `${kind} ${people.length > 0} ${roles}`,
  };
}

/** Adds a few matching rows of each such table to `found`, and returns them. */
function findRows(
  snapshot: Tables,
  found: Changes,
  tables: RegExp,
  matches: (key: string, row: string) => boolean,
): string[] {
  const texts: string[] = [];
  for (const [name, table] of snapshot) {
    if (name.endsWith(SEQUENCES) || !tables.test(name)) continue;
    for (const [key, row] of table) {
      if (!matches(key, row)) continue;
      setChange(found, name, key, row);
      if (texts.push(row) % 5 === 0) break;
    }
  }
  return texts;
}

function valuesOf(json: string, names: RegExp): string[] {
  return [
    ...new Set([...json.matchAll(FIELD)].flatMap(([, name = "", value = ""]) => (names.test(name) ? value : []))),
  ];
}
