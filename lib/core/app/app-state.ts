/** An app's state. It is created once, and disposed of when the last server that uses it closes. */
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

  /** Whether the next `release` calls a dispose method. */
  get isDisposedOnRelease(): boolean {
    return this.#servers === 1 && disposerOf(this.value) !== undefined;
  }

  /** Creates the state. If the factory fails, the next call retries it. */
  make(): Promise<void> {
    this.#making ??= this.#make().catch((error) => {
      this.#making = undefined;
      throw error;
    });
    return this.#making;
  }

  async acquire(): Promise<void> {
    await this.make();
    this.#servers++;
  }

  async release(): Promise<void> {
    if (--this.#servers > 0) return;
    if (this.#factory) {
      // So that an app that is served again starts afresh.
      this.isReady = false;
      this.#making = undefined;
    }
    await disposerOf(this.value)?.call(this.value);
  }

  async #make(): Promise<void> {
    if (this.#factory) this.value = await this.#factory();
    this.isReady = true;
  }
}

function disposerOf(state: unknown): (() => unknown) | undefined {
  const disposable = state as Partial<AsyncDisposable & Disposable> | null | undefined;
  return disposable?.[Symbol.asyncDispose] ?? disposable?.[Symbol.dispose];
}
