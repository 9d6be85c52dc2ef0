import { setText } from "./dom.js";
import { reason } from "./feedback.js";

const HURRIED_MS = 300;

/**
 * Reads something again and again, and shows it. A reading that was overtaken is dropped.
 * @template Value
 */
export class Poller {
  #job;
  #timer = 0;
  #round = 0;
  #hurried = false;
  /** @type {"stopped" | "reading" | "waiting"} */
  #state = "stopped";

  /**
   * @param {object} job
   * @param {number} job.everyMs
   * @param {() => Promise<Value>} job.read
   * @param {(value: Value) => void} job.show
   * @param {HTMLElement} job.errors where a failure is shown while it lasts
   */
  constructor(job) {
    this.#job = job;
  }

  async start() {
    this.stop();
    const round = this.#round;
    this.#state = "reading";
    try {
      const value = await this.#job.read();
      if (round !== this.#round) return;
      this.#job.show(value);
      setText(this.#job.errors, "");
    } catch (error) {
      if (round !== this.#round) return;
      setText(this.#job.errors, `Not up to date: ${reason(error)}. Trying again…`);
    }
    this.#wait();
  }

  stop() {
    clearTimeout(this.#timer);
    this.#round++;
    this.#hurried = false;
    this.#state = "stopped";
  }

  /** Reads at once, unless it is stopped: for what the operator did. */
  refresh() {
    if (this.#state !== "stopped") this.start();
  }

  /** Reads soon, and once for any number of calls: for events. */
  hurry() {
    if (this.#hurried) return;
    this.#hurried = true;
    if (this.#state === "waiting") this.#wait();
  }

  #wait() {
    clearTimeout(this.#timer);
    this.#state = "waiting";
    this.#timer = setTimeout(() => this.start(), this.#hurried ? HURRIED_MS : this.#job.everyMs);
  }
}
