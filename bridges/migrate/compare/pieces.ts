// Cuts a text into pieces, so that two texts which differ only in ids, tokens and times have the same list of kinds.

export interface Piece {
  /** A `run` is a stretch of the characters that tokens are made of. A `gap` is what lies between two others. */
  readonly kind: keyof typeof FORMS | "run" | "gap";
  readonly text: string;
  readonly offset: number;
}

/** Values that are recognized by their format, wherever they appear. */
const FORMS = {
  uuid: /[\da-fA-F]{8}(?:-[\da-fA-F]{4}){3}-[\da-fA-F]{12}/,
  date: /\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:?\d\d)?|[A-Z][a-z]{2}, \d\d [A-Z][a-z]{2} \d{4} [\d:]{8} GMT|\d{8}T\d{6}Z/,
  clock: /\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?![\d:])/,
  // A JWT, or a session in a cookie. Base64 of `{"` and a letter always begins so.
  claims: /eyJ[\w+/-]{6,}={0,2}(?:\.[\w-]+\.[\w-]*)?/,
};

const ANY_FORM = new RegExp(
  `(?<![\\da-zA-Z])(?:${Object.entries(FORMS)
    .map(([kind, { source }]) => `(?<${kind}>${source})`)
    .join("|")})`,
  "g",
);

/** The punctuation of base64, as a URL or a template escapes them. */
const ESCAPED_SIGN = /%(2[4BF]|3[AD])|&#x(2[BF]|3D);|&#(4[37]|61);/gi;
const RUN = /(?:[\w+/=.:%$~*|-]+|&#x(?:2[BF]|3D);|&#(?:4[37]|61);)+/gi;

export function toPieces(text: string): Piece[] {
  const pieces: Piece[] = [];
  let offset = 0;
  const add = (kind: Piece["kind"], end: number): void => {
    if (end > offset) pieces.push({ kind, text: text.slice(offset, end), offset });
    offset = end;
  };
  const addPlain = (end: number): void => {
    const start = offset;
    for (const run of text.slice(start, end).matchAll(RUN)) {
      add("gap", start + run.index);
      add("run", offset + run[0].length);
    }
    add("gap", end);
  };
  for (const { 0: whole, index, groups = {} } of text.matchAll(ANY_FORM)) {
    addPlain(index);
    add(Object.keys(groups).find((kind) => groups[kind]) as Piece["kind"], index + whole.length);
  }
  addPlain(text.length);
  return pieces;
}

export function unescapeSigns(run: string): string {
  return run.replace(ESCAPED_SIGN, (_all, inUrl, inHex, decimal) =>
    String.fromCharCode(decimal ? Number(decimal) : Number.parseInt(inUrl ?? inHex, 16)),
  );
}

/**
 * Splits into punctuation and words in turn. The first and last items are punctuation, or empty. A fraction is one
 * word.
 */
export function toWords(run: string): string[] {
  return run.split(/(\d{1,20}\.\d+(?![\da-z])|[\da-z]+)/i);
}

/**
 * How many characters two runs share at their start and at their end. Only whole words count, with the punctuation
 * beside them.
 */
export function sharedEnds(one: string, other: string): [start: number, end: number] {
  const shared = (a: string[], b: string[]): number => {
    let length = 0;
    for (let at = 0; at < a.length && a[at] === b[at]; at++) {
      if (/[^\da-z]/i.test(a[at] as string) && /[\da-z]/i.test(a[at - 1] ?? "")) length = at + 1;
    }
    return length;
  };
  const start = shared(one.split(""), other.split(""));
  return [start, shared(one.slice(start).split("").reverse(), other.slice(start).split("").reverse())];
}

/** The header and claims of a JWT, without its signature, or the JSON of other base64. */
export function decodeClaims(text: string): unknown[] | undefined {
  try {
    return text.split(".", 2).map((part) => JSON.parse(Buffer.from(part, "base64").toString()));
  } catch {
    return undefined;
  }
}
