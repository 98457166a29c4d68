// Which of the service's functions ran, and which parts of them did not, by V8's block coverage.
import { readFileSync } from "node:fs";
import { type Profiler, Session } from "node:inspector";
import { SourceMap } from "node:module";
import { join, relative, sep } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { attempt } from "../../../lib/errors/thrown.js";
import type { Coverage, Gap } from "../run/messages.js";

const OWN_FOLDER = pathToFileURL(join(__dirname, "../../../")).href;

/** What only closes or opens a block, and so is nothing to run. */
const NO_CODE = /^(?:[\s;{})\],]|\/\/.*|\/\*[\s\S]*?\*\/|else\b)*/;
/** These need not run: `catch` clauses, and the arms of `||`, `&&`, `??`, `?:` and `?.`. */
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
  locate(offset: number): Pick<Gap, "file" | "line">;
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
      const url = script.url.startsWith(sep) ? pathToFileURL(script.url).href : script.url;
      if (!url.startsWith("file:") || url.includes("/node_modules/") || url.startsWith(OWN_FOLDER)) continue;
      const wholes = script.functions.map(({ ranges }) => ranges[0] as Profiler.CoverageRange);
      for (const { ranges, functionName } of script.functions) {
        const [whole, ...blocks] = ranges as [Profiler.CoverageRange, ...Profiler.CoverageRange[]];
        if (whole.count === 0 || (whole.startOffset === 0 && !functionName)) continue;
        const skipped = blocks.filter(({ count }) => count === 0);
        // A function that never ran belongs to the innermost one around it, unless its whole block was skipped.
        const uncalled = wholes.filter(
          (inner) =>
            inner.count === 0 &&
            isInside(inner, whole) &&
            ![...skipped, ...wholes].some((other) => isInside(other, whole) && isInside(inner, other)),
        );
        const gaps = [...skipped, ...uncalled].flatMap((range) =>
          toGap(this.#sourceOf(script.scriptId, url), range, uncalled.includes(range)),
        );
        coverage.set(`${url} ${whole.startOffset}`, gaps);
      }
    }
    return coverage;
  }

  /** From V8, since a loader may have compiled the file. */
  #sourceOf(scriptId: string, url: string): Source {
    if (!this.#sources.has(scriptId)) {
      this.#post("Debugger.enable");
      const { scriptSource } = this.#post<{ scriptSource: string }>("Debugger.getScriptSource", { scriptId });
      this.#post("Debugger.disable");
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

function toGap(
  { text, locate }: Source,
  { startOffset, endOffset: end }: Profiler.CoverageRange,
  isFunction: boolean,
): Gap[] {
  const whole = text.slice(startOffset, end);
  const lead = (NO_CODE.exec(whole) as RegExpExecArray)[0];
  const [code, before] = [whole.slice(lead.length), text.slice(Math.max(0, startOffset - 100), startOffset)];
  const isForErrors = isFunction
    ? ERROR_CALLBACK.test(code) || /\.catch\(\s*$/.test(before)
    : AFTER_ERROR_CHECK.test(before);
  if (code === "" || OPTIONAL.test(code) || isForErrors) return [];
  const start = startOffset + lead.length;
  const place = locate(start);
  return place.file.includes("node_modules") ? [] : [{ start, end, ...place }];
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
    const source = origin
      ? new URL((map?.payload.sourceRoot?.replace(/(?<=[^/])$/, "/") ?? "") + origin.originalSource, base ?? url)
      : new URL(url);
    const file = source.protocol === "file:" ? relative(process.cwd(), fileURLToPath(source)) : source.href;
    return { file, line: origin ? origin.originalLine + 1 : lines.length };
  };
}
