/** Makes a function that calls `load` the first time, so that a library costs nothing until it is used. */
export function lazily<Library>(load: () => Library): () => Library {
  let library: Library | undefined;
  return () => (library ??= load());
}
