export const MAX_MISMATCHES = 20;

/** One way in which two responses differ. */
export interface Mismatch {
  /** `status`, `header content-type`, `body`, a JSON path such as `$.items[0].name`, or `error`. */
  readonly at: string;
  readonly legacy: unknown;
  readonly ratpack: unknown;
}

/** How the new route's response to one request differed from the old code's. */
export interface Difference {
  /** Such as `GET /users/:id`. */
  readonly route: string;
  readonly url: string;
  /** The first 20, at most. Unlike the message, they have every value but those of cookies. */
  readonly mismatches: readonly Mismatch[];
  /** All of this in one line that is fit for a log: long values are cut to where they part, and secrets are hidden. */
  readonly message: string;
}

const SECRET =
  "passw(?:or)?d|passphrase|secret|token|authorization|api[-_]?key|credential|jwt|csrf|xsrf|session[-_]?id";
const IS_SECRET = new RegExp(`${SECRET}|^header (?:cookie|x-auth)`, "i");
const VALUE = String.raw`(?:"[^"\\]*(?:\\.[^"\\]*)*"|'[^']*'|(?:Bearer |Basic )?[^\s&"'<>,;]+)`;
/** Such a name and then its value: in JSON, a query string or a script, or in an attribute later in the same tag. */
const IN_TEXT = new RegExp(
  String.raw`((?:${SECRET})[\w-]{0,40}["']?(?:\s{0,9}[:=]\s{0,9}|\s[^<>]{0,200}?\b(?:value|content)=))${VALUE}`,
  "gi",
);
const HIDDEN = "(hidden)";

/** How much of a value is shown, and how much of that comes before the place where two texts part. */
const WIDTH = 80;
const LEAD = 20;

export function differenceOf(route: string, url: string, mismatches: readonly Mismatch[]): Difference {
  return { route, url, mismatches, message: `${route}: ${mismatches.map(describe).join("; ")}` };
}

function describe({ at, legacy, ratpack }: Mismatch): string {
  const [was, is] = [legacy, ratpack].map((value) =>
    value !== undefined && IS_SECRET.test(at) ? HIDDEN : textOf(value),
  ) as [string, string];
  let same = 0;
  while (same < was.length && was[same] === is[same]) same++;
  const start = Math.max(was.length, is.length) > WIDTH && was !== is ? Math.max(0, same - LEAD) : 0;
  return `${excerpt(at, 0)} was ${excerpt(was, start)}, is ${excerpt(is, start)}`;
}

function textOf(value: unknown): string {
  if (value === undefined) return "absent";
  if (Buffer.isBuffer(value)) return `${value.length} bytes`;
  if (typeof value === "bigint") return String(value);
  return JSON.stringify(value instanceof Error ? `${value.constructor.name}: ${value.message}` : value, (key, item) => {
    if (IS_SECRET.test(key)) return HIDDEN;
    return typeof item === "string"
      ? item.replace(IN_TEXT, `$1${HIDDEN}`)
      : typeof item === "bigint"
        ? String(item)
        : item;
  });
}

function excerpt(text: string, start: number): string {
  const rest = start > 0 ? `…${text.slice(start)}` : text;
  return rest.length > WIDTH ? `${rest.slice(0, WIDTH - 1)}…` : rest;
}
