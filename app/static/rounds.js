// One round of calls runs at a time, so that answers to different terms cannot cross.

import { post } from "./api.js";

// So that the page follows a drag, a round that an edit overtakes may reach these ages: the first
// while it has no price, and the second while it has no curves.
const PRICE_MS = 400;
const CURVES_MS = 150;
// The dearest figures are not asked for until the terms have stood for this long.
const PAUSE_MS = 150;
const MOST_REMEMBERED = 200;

let current;
let next;
// The answers by their questions, with the one that was last used at the end.
const remembered = new Map();

class Round {
  overtaken = false;
  #controller = new AbortController();
  #began = performance.now();
  #lifeMs = PRICE_MS;

  // Moving a slider leaves the vanilla and the vol as they were, so earlier answers serve.
  ask = async (path, body) => {
    const question = path + JSON.stringify(body);
    const answer = remembered.get(question) ?? (await post(path, body, this.#controller.signal));
    remembered.delete(question);
    remembered.set(question, answer);
    if (remembered.size > MOST_REMEMBERED) remembered.delete(remembered.keys().next().value);
    return answer;
  };

  notePriced() {
    this.#lifeMs = CURVES_MS;
    if (this.overtaken) this.overtake();
  }

  /** Wait for the reader to pause. From here on, an edit ends the round at once. */
  pause() {
    this.#lifeMs = 0;
    return new Promise((resolve) => {
      this.#atAge(PAUSE_MS, resolve);
      this.#controller.signal.addEventListener("abort", resolve);
    });
  }

  overtake() {
    this.overtaken = true;
    this.#atAge(this.#lifeMs, () => this.end());
  }

  #atAge(milliseconds, act) {
    setTimeout(act, this.#began + milliseconds - performance.now());
  }

  get hasEnded() {
    return this.#controller.signal.aborted;
  }

  end() {
    this.#controller.abort();
  }
}

/** Call `work` with a round of its own, once any round that is under way has ended. */
export async function inTurn(work) {
  next = work;
  if (current) return current.overtake();
  while (next) {
    const turn = next;
    [current, next] = [new Round(), undefined];
    await turn(current).catch(reportError);
    current.end();
  }
  current = undefined;
}
