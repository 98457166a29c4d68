// Parses a multipart form (RFC 7578) that is already in memory. Every part becomes a field, or the form is refused.
import { isUtf8 } from "node:buffer";
import { basename, win32 } from "node:path";
import { tooManyFields } from "../body/collect.js";
import { HttpError } from "../errors/http-error.js";
import { charsetOf, decodeField } from "./charset.js";
import { percentDecode } from "./urlencoded.js";

/** RFC 2046 allows 70 characters, and some clients send more. A search for a far longer one could be slow. */
const MAX_BOUNDARY = 256;
const MAX_PART_HEADERS = 80 * 1024;

const [TRANSFER_ENCODING, DISPOSITION, TYPE] = ["transfer-encoding", "disposition", "type"].map(
  (name) => new RegExp(`\\r\\ncontent-${name}[ \\t]*:(.*)`, "gi"),
) as [RegExp, RegExp, RegExp];

const [TAB, LF, CR, SPACE, DASH] = Buffer.from("\t\n\r -");

/**
 * Matches one header parameter, such as `; name="photo"`. Browsers write a quote as `%22`, and do not escape a
 * backslash.
 */
const AS_BROWSERS_WRITE = /;[ \t]*(?:([^\s;="]+)[ \t]*(?:=[ \t]*(?:"([^"]*)"[ \t]*|([^;" \t][^;"]*))?)?)?(?=;|$)/y;
/** Some other clients put a backslash before a quote or a backslash. */
const WITH_BACKSLASHES =
  /;[ \t]*(?:([^\s;="]+)[ \t]*(?:=[ \t]*(?:"((?:[^"\\]|\\.)*)"[ \t]*|([^;" \t][^;"]*))?)?)?(?=;|$)/y;

/** Real headers have three or four parameters. */
const MAX_PARAMETERS = 32;

export function parseMultipart(
  bytes: Buffer,
  type: string,
  fieldLimit: number,
): [name: string, value: string | File][] {
  const boundary = parseParameters(type)?.get("boundary");
  if (!boundary) throw malformed("its Content-Type names no boundary, or is malformed");
  if (boundary.length > MAX_BOUNDARY) throw malformed("its boundary is too long");
  const charset = charsetOf(type);
  return splitParts(bytes, boundary, fieldLimit).map((part) => readPart(part, charset));
}

/** Node's `File` reads its bytes back through a stream, and copies them twice. This class copies them once. */
class Upload extends File {
  readonly #content: Buffer;

  constructor(content: Buffer, name: string, options: { type: string }) {
    super([content], name, options);
    this.#content = content;
  }

  override async arrayBuffer(): Promise<ArrayBuffer> {
    const { buffer, byteOffset, length } = this.#content;
    return buffer.slice(byteOffset, byteOffset + length) as ArrayBuffer;
  }
}

/** Each part comes with the line breaks before and after it, so that every header is between two. */
function splitParts(bytes: Buffer, boundary: string, fieldLimit: number): Buffer[] {
  const delimiter = Buffer.from(`\r\n--${boundary}`, "latin1");
  const parts: Buffer[] = [];
  let start: number | undefined;
  let isClosed = false;
  // The first boundary needs no line break before it.
  let after = bytes.indexOf(delimiter.subarray(2));
  if (after < 0) throw malformed("its boundary is not in the body");
  after += delimiter.length - 2;
  for (;;) {
    const closes = bytes[after] === DASH && bytes[after + 1] === DASH;
    let end = closes ? after + 2 : after;
    while (bytes[end] === SPACE || bytes[end] === TAB) end++;
    const endsLine = bytes[end] === CR && bytes[end + 1] === LF;
    if (endsLine || (closes && (end === bytes.length || bytes[end] === LF))) {
      if (isClosed && !closes) throw malformed("a part follows the closing boundary");
      if (start !== undefined && !isClosed) parts.push(bytes.subarray(start, after - delimiter.length + 2));
      if (!closes && parts.length >= fieldLimit) throw tooManyFields(fieldLimit);
      start = end;
      isClosed = closes;
    } else if (start === undefined) {
      throw malformed("its first boundary does not end with CRLF");
    }
    // A line that only starts like the boundary stays in its part.
    const next = bytes.indexOf(delimiter, end);
    if (next < 0) break;
    after = next + delimiter.length;
  }
  if (!isClosed) throw malformed("it ends before its closing boundary");
  return parts;
}

function readPart(part: Buffer, formCharset: string): [name: string, value: string | File] {
  const blankLine = part.indexOf("\r\n\r\n");
  if (blankLine < 0) throw malformed("a part has no blank line after its headers");
  if (blankLine > MAX_PART_HEADERS) throw malformed(`a part has more than ${MAX_PART_HEADERS} bytes of headers`);
  // A line that starts with white space continues the header before it.
  const headers = part.toString("latin1", 0, blankLine).replace(/\r\n(?=[ \t])/g, "");
  if (/\r\n(?![^\s:]+[ \t]*:)|\r(?!\n)|(?<!\r)\n/.test(headers)) throw malformed("a part has a malformed header");
  const encoding = findPartHeader(headers, TRANSFER_ENCODING).value;
  const content = decodeTransfer(part.subarray(blankLine + 4, -2), encoding);

  const disposition = findPartHeader(headers, DISPOSITION);
  const type = findPartHeader(headers, TYPE);
  const name = decodedParameter(disposition.parameters, "name", formCharset);
  if (name === undefined) throw malformed("a part has no name");
  if (disposition.value !== "form-data") throw malformed("a part's Content-Disposition is not form-data");
  const filename = decodedParameter(disposition.parameters, "filename", formCharset);
  const charset = type.parameters.get("charset")?.toLowerCase() || formCharset;
  if (filename === undefined && !isBinary(type.value, charset, content))
    return [name, decodeField(content, charset, `The part ${JSON.stringify(name.slice(0, 100))}`)];
  return [name, new Upload(content, withoutFolders(filename ?? ""), { type: type.value || "text/plain" })];
}

/** Browsers send no `Content-Transfer-Encoding`, but clients that are built on a MIME library do. */
function decodeTransfer(sent: Buffer, encoding: string): Buffer {
  if (["", "7bit", "8bit", "binary"].includes(encoding)) return sent;
  const text = sent.toString("latin1");
  if (encoding === "quoted-printable") {
    const toByte = (_all: string, hex?: string): string => (hex ? String.fromCharCode(Number.parseInt(hex, 16)) : "");
    return Buffer.from(text.replace(/=(?:\r\n|([\da-f]{2}))/gi, toByte), "latin1");
  }
  if (encoding !== "base64") throw malformed("a part has an unknown Content-Transfer-Encoding");
  if (/[^\w+/=\s-]|=\s?[^=\s]/.test(text.replace(/\s+/g, " "))) throw malformed("a part is not valid base64");
  return Buffer.from(text, "base64");
}

/** Whether a part that has no file name is a file all the same. */
function isBinary(type: string, charset: string, content: Buffer): boolean {
  if (/^(?:|text\/.*|.*[/+](?:json|xml))$/.test(type)) return false;
  return (
    /^(?:image|audio|video|font)\/|^application\/(?:octet-stream|pdf|g?zip)$/.test(type) ||
    (charset === "utf-8" && !isUtf8(content))
  );
}

function findPartHeader(headers: string, line: RegExp): { value: string; parameters: Map<string, string> } {
  line.lastIndex = 0;
  const first = line.exec(headers);
  if (first && line.test(headers)) throw malformed("a part repeats a header");
  const text = first?.[1] ?? "";
  const parameters = parseParameters(text);
  if (!parameters) throw malformed("a part has a header with malformed parameters");
  return { value: withoutParameters(text), parameters };
}

/** Decodes the name of a field or file. */
function decodedParameter(parameters: Map<string, string>, key: string, formCharset: string): string | undefined {
  const extended = parameters.get(`${key}*`);
  if (extended !== undefined) {
    // RFC 8187: a charset, a language and the percent-encoded name, as in `UTF-8'en'caf%C3%A9`.
    const [, charset, encoded] = /^([^']*)'[^']*'(.*)$/.exec(extended) ?? [];
    if (encoded === undefined) throw malformed(`a part's ${key}* names no charset`);
    return decodeField(
      percentDecode(Buffer.from(encoded, "latin1")),
      charset?.toLowerCase() || "utf-8",
      `A part's ${key}*`,
    );
  }
  const plain = parameters.get(key);
  if (plain === undefined) return undefined;
  const bytes = Buffer.from(plain, "latin1");
  // Clients that declare another charset for the values often still write the names in UTF-8. Old ones write Latin-1.
  const name = isUtf8(bytes) ? bytes.toString() : decodeField(bytes, formCharset === "utf-8" ? "latin1" : formCharset);
  // These three are all that browsers escape, so any other `%` is the user's own.
  return name.split("%22").join('"').split("%0D").join("\r").split("%0A").join("\n");
}

/**
 * Programs save an upload under its name, so the name must not be a path. Outside Windows, it may contain a backslash.
 */
function withoutFolders(filename: string): string {
  const last = filename.slice(filename.lastIndexOf("/") + 1);
  const isWindowsPath = /^(?:[a-z]:)?\\|(?:^|\\)\.\.?(?:\\|$)/i.test(last);
  const name = isWindowsPath ? win32.basename(last) : basename(last);
  return name === "." || name === ".." ? "" : name;
}

function malformed(reason: string): HttpError {
  return new HttpError(400, `The request body is not a valid multipart form: ${reason}`);
}

/** Returns a header's parameters by lower-case name, or `undefined` if they are malformed or one has two values. */
function parseParameters(header: string): Map<string, string> | undefined {
  return read(header, AS_BROWSERS_WRITE) ?? read(header, WITH_BACKSLASHES);
}

/** What comes before the parameters, in lower case. */
function withoutParameters(header: string): string {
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
