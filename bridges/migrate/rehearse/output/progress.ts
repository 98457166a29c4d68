/** One line on a terminal that says how far the rehearsal has come. Elsewhere it is silent. */
export class Progress {
  #runs = 0;
  #run = { what: "", done: 0, total: 0 };

  beginRun(what: string, total: number): void {
    this.#runs++;
    this.#run = { what, done: 0, total };
    this.#show("setting up");
  }

  advance(): void {
    this.#show(`${++this.#run.done} of ${Math.max(this.#run.done, this.#run.total)} requests`);
  }

  clear(): void {
    if (process.stderr.isTTY) process.stderr.write("\r\u001b[K");
  }

  #show(step: string): void {
    const { isTTY, columns } = process.stderr;
    if (isTTY)
      process.stderr.write(
        `\r${`Run ${this.#runs}, ${this.#run.what}: ${step}`.slice(0, (columns || 80) - 1)}\u001b[K`,
      );
  }
}
