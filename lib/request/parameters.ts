// The parameters of a header in a multipart form, as in `form-data; name="photo"; filename="me.jpg"`.

/** Browsers write a quote as `%22`, and a backslash as it is. */
const AS_BROWSERS_WRITE = /;[ \t]*(?:([^\s;="]+)[ \t]*(?:=[ \t]*(?:"([^"]*)"[ \t]*|([^;" \t][^;"]*))?)?)?(?=;|$)/y;
/** Some other clients put a backslash before a quote or a backslash. */
const WITH_BACKSLASHES =
  /;[ \t]*(?:([^\s;="]+)[ \t]*(?:=[ \t]*(?:"((?:[^"\\]|\\.)*)"[ \t]*|([^;" \t][^;"]*))?)?)?(?=;|$)/y;

/** Real headers have three or four. */
const MAX_PARAMETERS = 32;

/** The parameters by their lower-case names, or nothing if they are malformed or one has two values. */
export function parseParameters(header: string): Map<string, string> | undefined {
  return read(header, AS_BROWSERS_WRITE) ?? read(header, WITH_BACKSLASHES);
}

/** What comes before the parameters, in lower case. */
export function withoutParameters(header: string): string {
  return (header.split(";", 1)[0] as string).trim().toLowerCase();
}

function read(header: string, syntax: RegExp): Map<string, string> | undefined {
  const parameters = new Map<string, string>();
  if (!header.includes(";")) return parameters;
  syntax.lastIndex = header.indexOf(";");
  for (let count = 0; syntax.lastIndex < header.length; count++) {
    const match = syntax.exec(header);
    if (!match || count === MAX_PARAMETERS) return undefined;
    const [, name, quoted, bare = ""] = match;
    if (name === undefined) continue;
    const value =
      (syntax === WITH_BACKSLASHES ? quoted?.replace(/\\(["\\])/g, "$1") : quoted) ??
      bare.replace(/(?<![ \t])[ \t]+$/, "");
    if ((parameters.get(name.toLowerCase()) ?? value) !== value) return undefined;
    parameters.set(name.toLowerCase(), value);
  }
  return parameters;
}
