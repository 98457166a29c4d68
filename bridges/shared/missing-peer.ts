/**
 * What to throw when the `require` of an optional peer fails. That `require` has to stand inside a `try`,
 * which is how a bundler knows that the package may be absent.
 */
export function missingPeer(cause: unknown, entry: string, name: string, versions: string): unknown {
  const { code, message } = cause as NodeJS.ErrnoException;
  if (code !== "MODULE_NOT_FOUND" || !message.includes(`'${name}'`)) return cause;
  return new Error(`ratpack-ts/${entry} needs ${name} ${versions}. Install it with: npm install ${name}`, { cause });
}
