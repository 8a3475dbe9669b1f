// @module varve-stop optional
// Lets `open` refuse `whenFull: "stop"` on a board that lacks the code for it.

export const HAS_STOP = true;
