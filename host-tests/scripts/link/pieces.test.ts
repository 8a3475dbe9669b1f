import { expect, test } from "vitest";
import { frame } from "../../../firmware/store/pages.ts";
import { E } from "../../../hal/natives.ts";
import { piecesIn } from "../../../scripts/link/transfer.ts";

const TAG = 7;
const framed = (lead: number[], body: string) => E.toString(frame(E.toString(lead), E.toUint8Array(body)));

test("a short page that starts as a piece does is not taken for one, wherever the link pauses", () => {
  const page = framed([TAG, 2], "a note");
  const piece = framed([TAG, 1], page);
  for (let heard = 0; heard < piece.length; heard++)
    expect(piecesIn(piece.slice(0, heard), TAG)).toEqual({ found: [], used: 0 });
  expect(piecesIn(piece, TAG)).toEqual({ found: [[1, Buffer.from(page, "latin1")]], used: piece.length });
});
