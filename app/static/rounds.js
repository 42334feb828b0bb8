// One round of calls runs at a time, so that answers to different terms cannot cross.

import { post } from "./api.js";

// A round that an edit has overtaken gets this long to finish, so that curves follow a drag.
const GRACE_MS = 400;
const PAUSE_MS = 150;

let current;
let next;
let remembered = new Map();

class Round {
  overtaken = false;
  #controller = new AbortController();
  #graceMs = GRACE_MS;
  #earlier = remembered;
  #answers = (remembered = new Map());

  // Moving a slider leaves the vanilla and the vol as they were, so the last round's answers serve.
  ask = async (path, body) => {
    const question = path + JSON.stringify(body);
    const known = this.#answers.get(question) ?? this.#earlier.get(question);
    this.#answers.set(question, known ?? (await post(path, body, this.#controller.signal)));
    return this.#answers.get(question);
  };

  /** Wait for the reader to pause. From here on, an edit ends the round at once. */
  pause() {
    this.#graceMs = 0;
    return new Promise((resolve) => {
      setTimeout(resolve, PAUSE_MS);
      this.#controller.signal.addEventListener("abort", resolve);
    });
  }

  overtake() {
    this.overtaken = true;
    setTimeout(() => this.end(), this.#graceMs);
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
