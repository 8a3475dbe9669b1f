import { expect, test } from "vitest";
import { drain } from "../../../scripts/export/source.ts";
import { Link } from "../../../scripts/link/transfer.ts";
import { readerOnDemand } from "../../../scripts/pull/on-demand.ts";
import { inFakeTime, sessionOver, useFakeTime } from "../link/wire.ts";
import { iso, rig, ROOM } from "./rig.ts";

useFakeTime();

test.each(["w25n01gv", "w25q80"])(
  "on %s, only the pages that a query needs cross the link, and only once",
  async (chip) => {
    const board = rig({ room: { ...ROOM, deadline: "10s" } }, chip);
    board.log(12_000);
    const session = sessionOver(board.board());
    const reader = await inFakeTime(Link.open(session).then((link) => readerOnDemand(link, () => {})));
    async function ask(query: { from?: number; to?: number }) {
      const [lines, before] = [[] as string[], session.traffic.bytes];
      await inFakeTime(
        drain(reader.rows("room", query), ({ time, values }) =>
          lines.push([iso(time), values.a, values.b].join()),
        ),
      );
      return { lines, bytes: session.traffic.bytes - before };
    }
    const timeOf = (row: number) => Date.parse(board.given.room[row].split(",")[0]);
    const [few, all, again] = [
      await ask({ from: timeOf(5000), to: timeOf(5010) }),
      await ask({}),
      await ask({}),
    ];
    expect([few.lines, all.lines]).toEqual([board.given.room.slice(5000, 5010), board.given.room]);
    // The narrow query has left pages for the wide one to fetch.
    expect([all.bytes > 4000, again.bytes]).toEqual([true, 0]);
  },
);
