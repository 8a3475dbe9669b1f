// Runs in Node and on the interpreter alike.
import type { Store, StreamOptions } from "../../../firmware/api.ts";
import type { Done } from "../../../hal/errors.ts";
import type { Host } from "../../../scripts/engine/guest.ts";

export const BOOTS = 36;
export const ROWS_PER_BOOT = 6;
const STREAMS = { room: { channels: { count: {}, square: { step: 0.5 } }, deadline: 0 } };

/** Every boot ends its page, so few rows fill the medium. Returns the rows that are left, and how many there were. */
export function logInBoots(
  world: Pick<Host, "wait">,
  open: (streams: Record<string, StreamOptions>, done: Done<Store>) => void,
  meddle: (boot: number) => void,
): { rows: number[][]; total: number } {
  const outcome = { rows: [] as number[][], total: 0 };
  for (let boot = 0; boot <= BOOTS; boot++) {
    const store = world.wait((done: Done<Store>) => open(STREAMS, done));
    const room = store.stream("room");
    meddle(boot);
    if (boot === BOOTS) {
      world.wait<unknown>((done) =>
        room.query({}, (row) => outcome.rows.push([row.time, row.values.count, row.values.square]), done),
      );
      world.wait<unknown>((done) => room.summarise({}, (summary) => (outcome.total += summary.rows), done));
    } else {
      for (let count = boot * ROWS_PER_BOOT; count < (boot + 1) * ROWS_PER_BOOT; count++)
        world.wait((done) => room.append([count, (count * count) / 2], 1.7e12 + 1000 * count, done));
    }
    world.wait((done) => store.close(done));
  }
  return outcome;
}
