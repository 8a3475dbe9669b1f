import { made, type Named } from "../../hal/natives.ts";

/**
 * A callback that gives `state` to a function in Storage. One that lives long is made here, because a closure keeps
 * the whole function that made it in RAM.
 * @resident
 */
export function bound<State, First, Second, Result>(
  state: State,
  step: Named<(state: State, first: First, second: Second) => Result>,
): (first?: First, second?: Second) => Result {
  return (first, second) => made(step)(state, first!, second!);
}
