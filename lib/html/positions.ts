// Finds where in the markup each value of a template stands, since escaping makes text safe in only some places. It
// follows the states of HTML's tokenizer, as far as they bear on that.

/** Where a value stands. */
export interface Position {
  readonly state: State;
  readonly tag: string;
  readonly attribute: string;
  /** What the template has of the attribute's value so far. */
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

export const IN_TEXT: Position = { state: "text", tag: "", attribute: "", value: "" };

const RAW_TEXT_TAGS = ["script", "style", "textarea", "title"];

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

/** How many characters the present state takes, and what has changed after them. */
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
