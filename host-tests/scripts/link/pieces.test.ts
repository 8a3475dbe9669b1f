import { expect, test } from "vitest";
import { THE_MAP } from "../../../firmware/format/link.ts";
import { frame } from "../../../firmware/store/pages.ts";
import { E } from "../../../hal/natives.ts";
import { LinkLost } from "../../../scripts/link/console.ts";
import { Snapshot } from "../../../scripts/link/snapshot.ts";
import { Link, piecesIn } from "../../../scripts/link/transfer.ts";
import { rig } from "../pull/rig.ts";
import { inFakeTime, sessionOver, useFakeTime } from "./wire.ts";

useFakeTime();

const TAG = 7;
const framed = (lead: number[], body: string) => E.toString(frame(E.toString(lead), E.toUint8Array(body)));

test("a short page that starts as a piece does is not taken for one, wherever the link pauses", () => {
  const page = framed([TAG, 2], "a note");
  const piece = framed([TAG, 1], page);
  for (let heard = 0; heard < piece.length; heard++)
    expect(piecesIn(piece.slice(0, heard), TAG)).toEqual({ found: [], used: 0 });
  expect(piecesIn(piece, TAG)).toEqual({ found: [[1, Buffer.from(page, "latin1")]], used: piece.length });
});

/** A link to a board with a few short pages. `pass` gives the packets in which each of its writes arrives. */
async function linked(pass: (text: string) => string[]) {
  const { board, log, flush } = rig(undefined, "w25q80");
  for (let write = 0; write < 3; write++) {
    log(2);
    flush();
  }
  const session = sessionOver(board());
  const link = await inFakeTime(Link.open(session));
  const { chains } = await inFakeTime(Snapshot.take(link));
  const carry = board().onData!;
  board().onData = (text) => pass(text).forEach(carry);
  return { session, link, chains };
}

test("short pages cross in Bluetooth's packets at the first try, whatever the tag", async () => {
  const { session, link, chains } = await linked((text) => text.match(/[^]{1,20}/g)!);
  const written = chains.filter(({ first, tail }) => tail > first);
  expect(written).not.toEqual([]);
  for (const { id, first } of written) {
    const pages = new Set<string>();
    for (let tags = 0; tags < 256; tags++) {
      const transfer = link.transfer(id, first);
      const { bytes } = await inFakeTime(transfer, () => expect(session.traffic.retries).toBe(0));
      pages.add(bytes.toString("hex"));
    }
    expect(pages.size).toBe(1);
  }
});

test("a link that loses the same piece of each answer counts as lost", async () => {
  const { session, link } = await linked((text) => (text[2] === "\x01" ? [] : [text]));
  const failure = await inFakeTime(link.transfer(THE_MAP), () =>
    expect(session.traffic.retries).toBeLessThan(200),
  ).catch((error) => error);
  expect(failure.message).toMatch(/a part is lost each time/);
  expect(failure).toBeInstanceOf(LinkLost);
});
