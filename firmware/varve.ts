// The `varve` module.
import { boardPlatform } from "../hal/board-platform.ts";
import type { Done } from "../hal/errors.ts";
import type { Flash } from "../hal/flash.ts";
import type { OpenOptions, Store, StreamOptions } from "./api.ts";
import { openLog } from "./store/open.ts";
import { storeOf } from "./store/store.ts";

/**
 * Mounts the store on `flash`, or starts one if the medium is blank. Anything else is left untouched unless
 * `options.clear` is set. One store at a time may be open on a medium.
 */
export function open(flash: Flash, streams: Record<string, StreamOptions>, done: Done<Store>): void;
export function open(
  flash: Flash,
  streams: Record<string, StreamOptions>,
  options: OpenOptions,
  done: Done<Store>,
): void;
export function open(
  flash: Flash,
  streams: Record<string, StreamOptions>,
  given: OpenOptions | Done<Store>,
  done?: Done<Store>,
): void {
  const options = (done && (given as OpenOptions)) || {};
  openLog(flash, options.platform || boardPlatform(), streams, options, (error, log) => {
    if (error) flash.sleep();
    (done || (given as Done<Store>))(error || null, error ? undefined : storeOf(log!));
  });
}
