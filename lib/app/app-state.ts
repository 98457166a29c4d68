/** An app's own state: made once, and disposed of when the last server that uses it closes. */
export class AppState {
  value: unknown;
  isReady: boolean;
  readonly #factory: (() => unknown) | undefined;
  #making: Promise<void> | undefined;
  #servers = 0;

  constructor(source: unknown) {
    this.#factory = typeof source === "function" ? (source as () => unknown) : undefined;
    this.value = this.#factory ? undefined : source;
    this.isReady = !this.#factory;
  }

  make(): Promise<void> {
    this.#making ??= this.#make();
    return this.#making;
  }

  async acquire(): Promise<void> {
    await this.make();
    this.#servers++;
  }

  async release(): Promise<void> {
    if (--this.#servers > 0) return;
    const value = this.value as Partial<AsyncDisposable & Disposable> | null | undefined;
    if (this.#factory) {
      // So that an app that is served again starts afresh.
      this.isReady = false;
      this.#making = undefined;
    }
    await (value?.[Symbol.asyncDispose] ?? value?.[Symbol.dispose])?.call(value);
  }

  async #make(): Promise<void> {
    if (this.#factory) this.value = await this.#factory();
    this.isReady = true;
  }
}
