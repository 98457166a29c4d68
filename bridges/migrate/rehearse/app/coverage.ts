// Which of the service's functions ran, and which parts of them did not, by V8's block coverage.
import { readFileSync } from "node:fs";
import { type Profiler, Session } from "node:inspector";
import { SourceMap } from "node:module";
import { relative } from "node:path";
import { fileURLToPath } from "node:url";
import { attempt } from "../../../../lib/http/errors/thrown.js";
import type { Coverage, Gap } from "../run/messages.js";
import { isOfService, toUrl } from "./origin.js";

/** What only closes or opens a block, and so is nothing to run. */
const NO_CODE = /^(?:[\s;{})\],]|\/\/.*|\/\*[\s\S]*?\*\/|else\b)*/;
/** These need not run, nor does code for errors: the arms of `||`, `&&`, `??`, `?:` and `?.`. */
const OPTIONAL = /^(?:catch\b|\|\||&&|[?:])/;
const ERROR_NAME = String.raw`(?:\w*err(?:or)?\d*|ex?)`;
const AFTER_ERROR_CHECK = new RegExp(
  String.raw`\bif\s*\(\s*${ERROR_NAME}\s*(?:!==?\s*(?:null|undefined)\s*)?\)\s*$`,
  "i",
);
/** A function that is given to `.catch`, or takes only an error, is a `catch` clause in another form. */
const ERROR_CALLBACK = new RegExp(
  String.raw`^(?:async\s*)?(?:function\s*\w*\s*)?\(?\s*_?${ERROR_NAME}\s*(?:\)|=>)`,
  "i",
);

interface Source {
  readonly text: string;
  locate(offset: number): Pick<Gap, "file" | "line"> | undefined;
}

export class CoverageReader {
  readonly #session = new Session();
  readonly #sources = new Map<string, Source>();

  /** Make it before the app is loaded: V8 counts blocks only in code that it compiles afterwards. */
  constructor() {
    this.#session.connect();
    this.#post("Profiler.enable");
    this.#post("Profiler.startPreciseCoverage", { callCount: true, detailed: true });
  }

  /** What has run since the last call. */
  take(): Coverage {
    const coverage: Coverage = new Map();
    for (const script of this.#post<Profiler.TakePreciseCoverageReturnType>("Profiler.takePreciseCoverage").result) {
      const url = toUrl(script.url);
      if (!isOfService(url)) continue;
      const wholes = script.functions.map(({ ranges }) => ranges[0] as Profiler.CoverageRange);
      for (const { ranges, functionName } of script.functions) {
        const [whole, ...blocks] = ranges as [Profiler.CoverageRange, ...Profiler.CoverageRange[]];
        // A module, and V8's `<instance_members_initializer>`, which spans a whole class, are no functions of the service.
        if (whole.count === 0 || (whole.startOffset === 0 && !functionName) || functionName.startsWith("<")) continue;
        const skipped = blocks.filter(({ count }) => count === 0);
        // A function that never ran belongs to the innermost one around it, unless its whole block was skipped.
        const uncalled = wholes.filter(
          (inner) =>
            inner.count === 0 &&
            isInside(inner, whole) &&
            ![...skipped, ...wholes].some((other) => isInside(other, whole) && isInside(inner, other)),
        );
        const source = this.#sourceOf(script.scriptId, url);
        const forErrors = [whole, ...blocks, ...uncalled].filter((range) =>
          isForErrors(source, range, !blocks.includes(range)),
        );
        const gaps = [...skipped, ...uncalled]
          .filter((range) => !forErrors.some((outer) => outer === range || isInside(range, outer)))
          .flatMap((range) => toGap(source, range));
        coverage.set(`${url} ${whole.startOffset}`, gaps);
      }
    }
    return coverage;
  }

  /** From V8, since a loader may have compiled the file. */
  #sourceOf(scriptId: string, url: string): Source {
    if (!this.#sources.has(scriptId)) {
      // It stays on, since V8 drops its counts of blocks when it is turned off.
      if (this.#sources.size === 0) this.#post("Debugger.enable");
      this.#post("Debugger.setSkipAllPauses", { skip: true });
      const { scriptSource } = this.#post<{ scriptSource: string }>("Debugger.getScriptSource", { scriptId });
      this.#sources.set(scriptId, { text: scriptSource, locate: makeLocator(scriptSource, url) });
    }
    return this.#sources.get(scriptId) as Source;
  }

  /** A session in the same thread answers at once. */
  #post<Result>(method: string, params?: object): Result {
    let outcome: [Error | null, unknown] = [null, undefined];
    this.#session.post(method, params, (error, result) => {
      outcome = [error, result];
    });
    if (outcome[0]) throw outcome[0];
    return outcome[1] as Result;
  }
}

function isInside(inner: Profiler.CoverageRange, outer: Profiler.CoverageRange): boolean {
  return inner !== outer && inner.startOffset >= outer.startOffset && inner.endOffset <= outer.endOffset;
}

function isForErrors({ text }: Source, { startOffset: start }: Profiler.CoverageRange, isFunction: boolean): boolean {
  const [code, before] = [text.slice(start, start + 100), text.slice(Math.max(0, start - 100), start)];
  return isFunction
    ? ERROR_CALLBACK.test(code) || /\.catch\(\s*$/.test(before)
    : /^[\s}]*catch\b/.test(code) || AFTER_ERROR_CHECK.test(before);
}

function toGap({ text, locate }: Source, { startOffset, endOffset: end }: Profiler.CoverageRange): Gap[] {
  const start = startOffset + (NO_CODE.exec(text.slice(startOffset, end)) as RegExpExecArray)[0].length;
  const place = start === end || OPTIONAL.test(text.slice(start, end)) ? undefined : locate(start);
  return !place || place.file.includes("node_modules") ? [] : [{ start, end, ...place }];
}

/** Follows the script's source map, if it has one. */
function makeLocator(text: string, url: string): Source["locate"] {
  const reference = [...text.matchAll(/\/\/# sourceMappingURL=(\S+)/g)].at(-1)?.[1];
  const base = reference && !reference.startsWith("data:") ? new URL(reference, url) : undefined;
  const map = attempt(() => {
    const json = base ? readFileSync(base) : Buffer.from((reference as string).split(",")[1] as string, "base64");
    return new SourceMap(JSON.parse(String(json)));
  });
  return (offset) => {
    const lines = text.slice(0, offset).split("\n");
    const entry = map?.findEntry(lines.length - 1, (lines.at(-1) as string).length);
    const origin = entry && "originalSource" in entry ? entry : undefined;
    // A compiler's own helpers have no source.
    if (map && !origin) return undefined;
    const source = origin
      ? new URL((map?.payload.sourceRoot?.replace(/(?<=[^/])$/, "/") ?? "") + origin.originalSource, base ?? url)
      : new URL(url);
    const file = source.protocol === "file:" ? relative(process.cwd(), fileURLToPath(source)) : source.href;
    return { file, line: origin ? origin.originalLine + 1 : lines.length };
  };
}
