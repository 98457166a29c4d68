// Describes a finding for a log: on one line, cut to where the two values diverge, and with no secrets.
import { isNumber } from "./exact-json.js";
import type { Finding, Place } from "./outcome.js";
import { HIDDEN, hideInText, hideSecrets, isSecretAt } from "./secrets.js";

/** How much of a value is shown, and how much of that comes before the place where two texts diverge. */
const WIDTH = 80;
const LEAD = 20;

export function describeFinding(finding: Finding): string {
  const [at, [was, is]] = [cut(finding.at, 0), excerpts(finding)];
  return was === is ? `${at} differs in a part that is not shown: ${was}` : `${at} was ${was}, is ${is}`;
}

/** The old value and the new. They are equal if the difference lies in a secret, or in bytes. */
export function excerpts({ at, legacy, ratpack, partsAt }: Finding, showsSecrets = false): [string, string] {
  const isSecret = (value: unknown): boolean => !showsSecrets && isSecretAt(at, value);
  const toPlace = (value: unknown, side: number): Place => {
    const place = partsAt?.[side];
    if (isSecret(value)) return [HIDDEN, 0];
    if (place) return quote(showsSecrets ? place : hideInText(place));
    return [show(showsSecrets ? value : hideSecrets(value, at)), 0];
  };
  const [[was, inOld], [is, inNew]] = [toPlace(legacy, 0), toPlace(ratpack, 1)];
  let same = 0;
  while (inOld + same < was.length && was[inOld + same] === is[inNew + same]) same++;
  // If the visible text is the same, the first hidden value is the place to look.
  if (inOld + same === was.length && inNew + same === is.length)
    same = Math.max(0, was.indexOf(HIDDEN, inOld) - inOld - LEAD);
  const isLong = Math.max(was.length, is.length) > WIDTH;
  return [cut(was, isLong ? inOld + same - LEAD : 0), cut(is, isLong ? inNew + same - LEAD : 0)];
}

function quote([text, offset]: Place): Place {
  return [JSON.stringify(text), JSON.stringify(text.slice(0, offset)).length - 1];
}

function show(value: unknown): string {
  if (value === undefined) return "absent";
  if (value instanceof Uint8Array) return `${value.length} bytes`;
  if (isNumber(value)) return String(value);
  if (value instanceof Error) return JSON.stringify(hideSecrets(`${value.constructor.name}: ${value.message}`, ""));
  return JSON.stringify(value, (_key, item) => (isNumber(item) && typeof item !== "number" ? String(item) : item));
}

function cut(text: string, start: number): string {
  const rest = start > LEAD / 2 ? `…${text.slice(start)}` : text;
  return rest.length > WIDTH ? `${rest.slice(0, WIDTH - 1)}…` : rest;
}
