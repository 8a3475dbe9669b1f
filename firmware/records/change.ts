// @module varve-records-write cold
// Gives a job of the records its turn at changing the chip.
import { type Done, fault } from "../../hal/errors.ts";
import { hold, useChip } from "../queue/queue.ts";
import type { Shelf } from "./layout.ts";

/** Runs a job that changes the chip, unless the store's writes are held. */
export function change<Result = void>(
  shelf: Shelf,
  job: (done: Done<Result>) => void,
  done: Done<Result>,
): void {
  const log = shelf.log;
  useChip<Result>(
    log,
    (next) => (log.failure || log.readOnly ? next(log.failure || fault("READ_ONLY")) : job(next)),
    (error, result) => {
      // With no free block at all, not even the map can be written.
      const isWorn =
        error &&
        (error.code === "WORN_OUT" || (error.code === "FULL" && !log.free && !log.working && !log.chore));
      if (isWorn) hold(log, error);
      done(isWorn ? log.failure : error, result);
    },
  );
}
