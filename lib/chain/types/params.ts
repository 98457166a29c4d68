// Reads the names of a path's params at compile time, by the grammar of path-to-regexp.

type Letters<Text, Found = never> = Text extends `${infer Letter}${infer Rest}` ? Letters<Rest, Found | Letter> : Found;
type Punctuation = Letters<"/.-,;:*{}()[]\\\"'@~=&+!?%#|^<> ">;

/** Splits text into the name that it starts with and the rest. */
type NameOf<Text, Name extends string = ""> = Text extends `${infer Letter}${infer Rest}`
  ? Letter extends Punctuation
    ? [Name, Text]
    : NameOf<Rest, `${Name}${Letter}`>
  : [Name, ""];
type QuotedOrName<Text> = Text extends `"${infer Name}"${infer Rest}` ? [Name, Rest] : NameOf<Text>;

type Field<Name extends string, Value, Groups> = Groups extends [] ? Record<Name, Value> : Partial<Record<Name, Value>>;

/** `Groups` has one item for each `{` that is open. */
type Scan<Text, Groups extends unknown[] = [], Found = object> = Text extends `${infer Letter}${infer Rest}`
  ? Letter extends ":" | "*"
    ? QuotedOrName<Rest> extends [infer Name extends string, infer Tail]
      ? Name extends ""
        ? Scan<Tail, Groups, Found & Field<"*", string, Groups>>
        : Scan<Tail, Groups, Found & Field<Name, Letter extends "*" ? string[] : string, Groups>>
      : never
    : Letter extends "{"
      ? Scan<Rest, [...Groups, unknown], Found>
      : Letter extends "}"
        ? Scan<Rest, Groups extends [unknown, ...infer Open] ? Open : [], Found>
        : Scan<Letter extends "\\" ? (Rest extends `${string}${infer Tail}` ? Tail : "") : Rest, Groups, Found>
  : { [Name in keyof Found]: Found[Name] };

/** The params of a path: `ParamsOf<"/users/:id">` is `{ id: string }`. */
export type ParamsOf<Path extends string> = string extends Path
  ? Partial<Record<string, string | string[]>>
  : Path extends `${string}${":" | "*"}${string}`
    ? Scan<Path>
    : object;
