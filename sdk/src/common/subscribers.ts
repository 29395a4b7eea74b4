import type { AuthState, StateListener } from "./client.js";

/** Tells each listener of each state once. No listener is waited for, and none can disturb another. */
export class Subscribers {
  readonly #told = new Set<{ listener: StateListener; last?: string }>();

  get size(): number {
    return this.#told.size;
  }

  add(listener: StateListener): () => void {
    const entry = { listener };
    this.#told.add(entry);
    return () => void this.#told.delete(entry);
  }

  tell(state: AuthState): void {
    const text = JSON.stringify(state);
    for (const entry of this.#told) {
      if (entry.last === text) continue;
      entry.last = text;
      Promise.resolve()
        .then(() => this.#told.has(entry) && entry.listener(JSON.parse(text) as AuthState))
        .catch((error: unknown) => console.error("Outpass: a listener failed.", error));
    }
  }
}
