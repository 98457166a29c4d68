/** Loads the user's own copy of an optional peer, or says what to install. */
export function loadPeer<Peer>(entry: string, name: string, versions: string, load: () => Peer): Peer {
  try {
    return load();
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    if (code !== "MODULE_NOT_FOUND" || !message.includes(`'${name}'`)) throw cause;
    throw new Error(`ratpack-ts/${entry} needs ${name} ${versions}. Install it with: npm install ${name}`, { cause });
  }
}
