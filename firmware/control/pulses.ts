// @module varve-pulses optional public
// Counts the closings of a switch, such as a rain gauge's. It debounces by the times that the interrupt gave the
// edges, so the count is the same when the interpreter is busy and hears of many edges at once.
import { check } from "../../hal/errors.ts";
import { parseDuration } from "../runtime/duration.ts";
import type { PulseOptions } from "./api.ts";

const DEBOUNCE = "10ms";

/** Returns a function that gives the pulses so far. Throws for a bad option. */
export function count(pin: Pin, options?: PulseOptions): () => number {
  const { debounce = DEBOUNCE, edge = "falling" } = options || {};
  const restSeconds = parseDuration(debounce) / 1000;
  const activeLevel = edge === "rising";
  check(activeLevel || edge === "falling", "edge " + edge);
  pin.mode(activeLevel ? "input_pulldown" : "input_pullup");

  let pulses = 0;
  let level = !!pin.read();
  let restedLevel = level;
  let sinceSeconds = getTime();

  function settle(seconds: number): void {
    // Setting the clock back makes the difference negative.
    if (level === restedLevel || Math.abs(seconds - sinceSeconds) < restSeconds) return;
    restedLevel = level;
    if (level === activeLevel) pulses++;
  }
  function onEdge(event: { state: boolean; time: number }): void {
    settle(event.time);
    level = !!event.state;
    sinceSeconds = event.time;
  }

  setWatch(onEdge, pin, { repeat: true, edge: "both", debounce: 0 });
  return () => {
    settle(getTime());
    return pulses;
  };
}
