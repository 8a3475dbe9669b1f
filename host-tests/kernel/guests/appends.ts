// Offers a stream rows of every shape and type, sound or not. It runs in Node and on the interpreter.
import type { Store, Value } from "../../../firmware/api.ts";
import { open } from "../../../firmware/varve.ts";
import type { Flash } from "../../../hal/flash.ts";
import type { Host } from "../../../scripts/engine/guest.ts";

const START_MS = 1767225600000;

/** Each is a name, the values, and the time if it is not the usual one. */
function offers(): unknown[][] {
  const row = [1.5, 2];
  const sparse = new Array(2);
  sparse[1] = 4;
  return [
    ["whole numbers", [3, -4]],
    ["fractions", [21.37, -0.49]],
    ["halves", [0.25, -2.5]],
    ["halves that division leaves short", [0.35, 0.49999999]],
    ["minus zero", [-0, -0]],
    ["the ends of the range", [214748364, -2147483647]],
    ["Float64Array", new Float64Array([0.15, 1000000.5])],
    ["Float32Array", new Float32Array([0.15, -7.5])],
    ["Int16Array", new Int16Array([-300, 300])],
    ["Uint8Array", new Uint8Array([255, 0])],
    ["a view", new Int32Array([1, 2, 3, 4]).subarray(1, 3)],
    ["an object with a length", { 0: 5, 1: 6, length: 2 }],
    ["NaN", [NaN, 1]],
    ["NaN in a typed array", new Float64Array([1, NaN])],
    ["null", [1, null]],
    ["undefined", [undefined, 1]],
    ["a hole", sparse],
    ["digits", ["12", "7"]],
    ["the digit 0", ["0", 7]],
    ["booleans", [true, false]],
    ["true alone", [true, 2]],
    ["too small to divide", [5e-324, 1]],
    ["a time of 0", row, 0],
    ["a time in digits", row, "" + START_MS],
    ["a time with a fraction", row, START_MS + 0.75],
    ["a time before 1970", row, -1.5],
    ["a time that is null", row, null],
    ["a time that is undefined", row, undefined],
    ["a Date", row, new Date(START_MS)],
    ["refused: too high", [1, 2147483648]],
    ["refused: too high in a Uint32Array", new Uint32Array([1, 4294967295])],
    ["refused: the code for a missing value", [1, -2147483648]],
    ["refused: huge", [1e300, 1]],
    ["refused: Infinity", [1, -Infinity]],
    ["refused: a word", ["warm", 1]],
    ["refused: an object as a value", [1, {}]],
    ["refused: too few", [1]],
    ["refused: too many", [1, 2, 3]],
    ["refused: too many in a typed array", new Uint8Array(3)],
    ["refused: none", []],
    ["refused: an object by name", { a: 1, b: 2 }],
    ["refused: a length in text", { 0: 5, 1: 6, length: "2" }],
    ["refused: a length with a fraction", { 0: 5, 1: 6, length: 2.5 }],
    ["refused: a string of that length", "12"],
    ["refused: a string that starts as an array of two does", "\x02\x00\x00\x00"],
    ["refused: a number", 2],
    ["refused: true", true],
    ["refused: null", null],
    ["refused: undefined", undefined],
    ["refused: a time of NaN", row, NaN],
    ["refused: a time of Infinity", row, Infinity],
    ["refused: a time after 9999", row, 253402300800000],
    ["refused: a time in words", row, "noon"],
  ];
}

/** Tells each offer's name, whether it was taken, and the errors that it caused. */
export function offerAll(flash: Flash, world: Pick<Host, "platform" | "wait" | "result">): void {
  const streams = { room: { channels: { a: { step: 0.1 }, b: {} } } };
  const store = world.wait<Store>((done) => open(flash, streams, { platform: world.platform }, done));
  const stream = store.stream("room");
  let codes: string[] = [];
  store.on("error", (error) => codes.push(error.code));
  offers().forEach((offer, at) => {
    // The first row opens the lane, so that the glue sees the second.
    stream.append([at, at], START_MS + 1000 * at);
    const timeMs = offer.length > 2 ? (offer[2] as number) : START_MS + 1000 * at + 500;
    const isTaken = stream.append(offer[1] as Value[], timeMs);
    world.wait((done) => world.platform.later(() => done(), 0));
    world.result([offer[0], isTaken, codes]);
    codes = [];
  });
  world.wait((done) => store.close(done));
}
