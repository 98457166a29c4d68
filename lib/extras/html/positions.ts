// Finds where in the markup each value of a template is, and what is allowed there, since escaping makes text safe in
// only some places. It follows the states of the HTML tokenizer that matter for this.

/** Where a value is in the markup. */
export interface Position {
  readonly state: State;
  readonly tag: string;
  readonly attribute: string;
  /** The attribute's value so far, from the template's own text. */
  readonly value: string;
}

type State =
  | "text"
  | "comment"
  /** Inside a script, a style, a title or a textarea, where only the element's own end tag is markup. */
  | "raw text"
  | "tag name"
  | "in tag"
  | "before value"
  | "unquoted"
  | '"'
  | "'";

const IN_TEXT: Position = { state: "text", tag: "", attribute: "", value: "" };

const RAW_TEXT_TAGS = ["script", "style", "textarea", "title"];

/**
 * What a value may be at a position.
 * - `escaped`: any text, once it is escaped.
 * - `url`: the same, unless it makes a URL that runs a script.
 * - `names`: words such as `checked`, which cannot add an attribute with a value.
 * - `css`: words, numbers and colours.
 * - `trusted`: no text at all.
 */
export type Rule = { readonly allows: "escaped" | "url" | "names" | "css" | "trusted"; readonly place: string };

const URL_ATTRIBUTES = /^(?:(?:xlink:)?href|src|(?:form)?action|data|poster|cite|background|ping|to|from|values)$/;

/** The position after each of a template's strings. The last is where the template ends. */
export function findPositions(strings: readonly string[], start = IN_TEXT): Position[] {
  let position = start;
  return strings.map((text, at) => {
    if (at > 0 && position.state === "before value") position = { ...position, state: "unquoted" };
    for (let rest = text; rest; ) {
      const [taken, change] = readNext(position, rest);
      position = { ...position, ...change };
      rest = rest.slice(taken);
    }
    return position;
  });
}

/** Returns how many characters the current state consumes, and how the position changes after them. */
function readNext({ state, tag, value }: Position, text: string): [taken: number, change: Partial<Position>] {
  const upTo = (
    end: RegExp,
    next: (found: string) => Partial<Position>,
    otherwise = {},
  ): ReturnType<typeof readNext> => {
    const match = end.exec(text);
    return match ? [match.index + match[0].length, next(match[0].toLowerCase())] : [text.length, otherwise];
  };
  switch (state) {
    case "text":
      return upTo(/<!--|<\/?(?:[a-z][^\s/>]*|$)/i, (found) =>
        found === "<!--" ? { state: "comment" } : { state: "tag name", tag: found.slice(1), attribute: "" },
      );
    case "comment":
      return upTo(/^-?>|--!?>/, () => IN_TEXT);
    case "raw text":
      return upTo(new RegExp(`</${tag}(?![^\\s/>])`, "i"), () => ({ state: "in tag", tag: `/${tag}` }));
    case "tag name":
      return upTo(/(?=[\s/>])/, () => ({ state: "in tag" }));
    case "in tag":
      return upTo(/\/?>|=|[^\s/>=]+/, (found) => {
        // In SVG, a title can close itself.
        if (found === "/>" && tag === "title") return IN_TEXT;
        if (found.endsWith(">")) return RAW_TEXT_TAGS.includes(tag) ? { state: "raw text" } : IN_TEXT;
        return found === "=" ? { state: "before value", value: "" } : { attribute: found };
      });
    case "before value":
      return upTo(/["']|(?=\S)/, (found) => ({ state: (found || "unquoted") as State }));
    case "unquoted":
      return upTo(/(?=[\s>])/, () => ({ state: "in tag" }));
    default:
      return upTo(new RegExp(state), () => ({ state: "in tag" }), { value: value + text });
  }
}

/** `after` is the template's text that follows the value. */
export function ruleAt({ state, tag, attribute, value }: Position, after: string): Rule {
  if (state === "raw text" && (tag === "script" || tag === "style")) return { allows: "trusted", place: `a ${tag}` };
  if (state === "text" || state === "comment" || state === "raw text") return { allows: "escaped", place: "text" };
  if (state === "before value" || state === "unquoted") return { allows: "trusted", place: "an unquoted attribute" };
  if (state === "tag name" || state === "in tag") {
    const isName = /^[^\s/>=]*\s*=/.test(after) || (state === "tag name" && !/[a-z]/.test(tag));
    return isName ? { allows: "trusted", place: "a name" } : { allows: "names", place: "a tag, outside quotes" };
  }
  const place = `the attribute ${attribute}`;
  if (attribute.startsWith("on") || attribute === "srcdoc") return { allows: "trusted", place };
  if (attribute === "style") return { allows: "css", place };
  if (!URL_ATTRIBUTES.test(attribute)) return { allows: "escaped", place };
  if (isScriptUrl(value)) return { allows: "trusted", place: "a javascript: URL" };
  return { allows: /[/?#:]/.test(value) ? "escaped" : "url", place };
}

/** Browsers drop white space and control characters from a scheme. */
export function isScriptUrl(url: string): boolean {
  return /^(?:java|vb)script:/i.test(url.replace(/[^!-\uffff]/g, ""));
}

export function isAllowedText({ allows }: Rule, { state }: Position, text: string): boolean {
  if (allows === "css") return /^(?:[\w\s#%.,+-]|\b(?:rgba?|hsla?)\([\d\s%.,/]*\))*$/.test(text);
  // Directly after a tag's name, a word would become part of that name.
  return allows === "names" && /^[\w\s-]*$/.test(text) && (state !== "tag name" || /^(?:\s|\d*$)/.test(text));
}
