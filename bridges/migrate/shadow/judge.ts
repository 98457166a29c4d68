// Compares a shadow's outcome with the old side's. Both are taken at the link, where one may be an error and the other
// a response. The judge finds two outcomes that the comparer can take, or skips the shadow with a reason.
import { errorPage } from "../../../lib/bridge.js";
import { asError, errorStatus, isUnexpected } from "../../../lib/http/errors/thrown.js";
import { copyHeaders, dropHeaders, HeaderMap } from "../../../lib/http/headers/headers.js";
import { isExpressPage } from "../../shared/frameworks.js";
import { decoded } from "../compare/bodies.js";
import type { Comparer } from "../compare/comparer.js";
import { type Answer, differs, type Failure, type Outcome, skipped, type Verdict } from "../compare/outcome.js";
import type { Sample } from "./sample.js";
import type { ShadowOutcome } from "./shadow.js";

/** The old side of one request. */
interface OldSide {
  readonly atLink: Sample | Failure;
  /** What was written past the link in the end. For an error, that is its page. */
  readonly written: Sample | undefined;
  readonly session: object | null | undefined;
  readonly isHead: boolean;
  /** Whether earlier middleware, or a link outside, gets the outcome back and may make something else of it. */
  readonly hasCodeOutside: boolean;
  /** Whether an error that leaves the link gets its page from a host. */
  readonly isMounted: boolean;
}

/** One run of the new side. */
export interface NewSide {
  readonly outcome: ShadowOutcome;
  readonly session: object | null | undefined;
  /** What came out of the moved app, before the old app's code for errors or misses had it. */
  readonly exit: string;
  readonly error: unknown;
}

const OUTSIDE = skipped("earlier middleware");

export class Judge {
  readonly #comparer: Comparer;
  readonly #maxBytes: number;

  constructor(comparer: Comparer, maxBytes: number) {
    this.#comparer = comparer;
    this.#maxBytes = maxBytes;
  }

  /** `again` is a second run of the new side. */
  async judge(old: OldSide, next: NewSide, again?: NewSide): Promise<Verdict> {
    const [was, is] = [old.atLink, next.outcome];
    if (is.kind === "unknown") return skipped(is.reason);
    if (is.kind === "broken") return newError(is.error);
    if (is.kind === "miss") {
      // The old route may have found nothing too. The code that then responds could not be run.
      const status = was.kind === "error" ? errorStatus(was.error) : was.status;
      return status === 404 ? skipped("hidden old route") : newError(new Error("The new route gave no response"));
    }
    // A route that fails where the old one served is best described by its error, whatever page that gets.
    if (was.kind === "response" && was.status < 400 && next.error && statusFor(is) >= 400) {
      const isBroken = isUnexpected(next.error) && statusFor(is) >= 500;
      return isBroken
        ? newError(asError(next.error))
        : differs({ at: "status", legacy: was.status, ratpack: statusFor(is) });
    }
    if (was.kind === "response" && is.kind === "response") return this.#judgeResponses(old, next, again);
    if (was.kind === "error" && is.kind === "error") return this.#judgeErrors(old, next, again);
    if (!old.hasCodeOutside) return this.#compare(old, pageFor(old), next, toPage, again);

    // Code outside may make its own page of the error, or change the response. Only a different status is certain.
    const [legacy, ratpack] = [old.written?.status ?? statusFor(was), statusFor(is)];
    const mayBeMapped = is.kind === "error" && statusFor(was) >= 400 && errorStatus(is.error) === undefined;
    const isSure = ![legacy, statusFor(was)].includes(ratpack) && !mayBeMapped;
    return isSure ? differs({ at: "status", legacy, ratpack }) : OUTSIDE;
  }

  async #judgeResponses(old: OldSide, next: NewSide, again: NewSide | undefined): Promise<Verdict> {
    const [was, is] = [old.atLink, next.outcome] as [Sample, Sample];
    const verdict = await this.#compare(old, was.toAnswer(), next, toOutcome, again);
    if (verdict.kind !== "same") return verdict;
    if (was.via !== is.via && !was.headers.hasHeader("location")) return skipped("replaced res.json");
    // Koa middleware may fill in a 404 that has no body, or wrap an object where it leaves the same JSON as text alone.
    const forms = was.form === is.form ? [] : [was.form, is.form];
    const canBeToldApart =
      (was.status === 404 && forms.includes("none")) || (forms.includes("text") && forms.includes("json"));
    return canBeToldApart && old.hasCodeOutside ? OUTSIDE : verdict;
  }

  async #judgeErrors(old: OldSide, next: NewSide, again: NewSide | undefined): Promise<Verdict> {
    const was = old.atLink as Failure;
    const written = old.written && (await decoded(old.written.toAnswer(), this.#maxBytes));
    // An error of a whole app that is a link gets that app's page, and a new route's gets ratpack's.
    if (written && !old.isMounted && next.exit !== "miss") {
      const types = [written, toPage(next.outcome as Failure)].map(({ headers }) => headers.getHeader("content-type"));
      const isOtherPage = old.hasCodeOutside ? isExpressPage(written.headers) : String(types[0]) !== String(types[1]);
      if (isOtherPage) return differs({ at: "header content-type", legacy: types[0], ratpack: types[1] });
    }
    // On its way out, the old error's page may have gained headers from later middleware, and lost the route's.
    const headers = copyHeaders(
      was.headers,
      copyHeaders(written && !old.hasCodeOutside ? written.headers : new HeaderMap(), new HeaderMap()),
    );
    const { headers: ofNew } = next.outcome as Failure;
    dropHeaders(
      headers,
      headers.getHeaderNames().filter((name) => written?.headers.hasHeader(name) === false && !ofNew.hasHeader(name)),
    );
    const page = written && !old.isHead && typeof written.body !== "string" ? String(written.body) : undefined;
    return this.#compare(old, { ...was, headers, page }, next, toOutcome, again);
  }

  async #compare(
    old: OldSide,
    was: Outcome | undefined,
    next: NewSide,
    convert: (outcome: Sample | Failure) => Outcome,
    again: NewSide | undefined,
  ): Promise<Verdict> {
    if (!was) return skipped("client left");
    if (again && again.outcome.kind !== next.outcome.kind) return skipped("unsteady answer");
    const hasSessions = [old, next, again ?? next].every(({ session }) => session !== null);
    const withSession = (outcome: Outcome, { session }: OldSide | NewSide): Outcome =>
      hasSessions && session ? { ...outcome, effects: { session } } : outcome;
    const toCompared = (side: NewSide): Outcome => withSession(convert(side.outcome as Sample | Failure), side);
    const second = again && { side: "ratpack" as const, outcome: toCompared(again) };
    const verdict = await this.#comparer.compare(withSession(was, old), toCompared(next), {
      isHead: old.isHead,
      second,
    });
    return verdict.kind === "same" && !hasSessions ? skipped("unreadable session") : verdict;
  }
}

function newError(error: Error): Verdict {
  return differs({ at: "error", legacy: undefined, ratpack: error });
}

function statusFor(outcome: Sample | Failure): number {
  return outcome.kind === "response" ? outcome.status : (errorStatus(outcome.error) ?? 500);
}

function toOutcome(outcome: Sample | Failure): Outcome {
  return outcome.kind === "response" ? outcome.toAnswer() : outcome;
}

function pageFor({ atLink, written }: OldSide): Answer | undefined {
  return (atLink.kind === "response" ? atLink : written)?.toAnswer();
}

/** For an error, the plain page that ratpack, and Koa too, make of it. */
function toPage(outcome: Sample | Failure): Answer {
  if (outcome.kind === "response") return outcome.toAnswer();
  const { status, body, headers: own } = errorPage(outcome.error);
  const headers = copyHeaders(outcome.headers, new HeaderMap());
  headers.setHeader("content-type", own.get("content-type") as string);
  return { kind: "response", status, headers, body: Buffer.from(String(body)), time: outcome.time };
}
