// What an image, or a snapshot of a board, says of the logger's health.
import { countsOf } from "../../firmware/store/care.ts";
import type { StoreReader } from "../image/store-reader.ts";
import { healthOf, type StoredHealth } from "./counts.ts";

export type { StoredHealth };

/** It reads no page. */
export function storedHealth({ store, streams }: StoreReader): StoredHealth {
  return healthOf(
    countsOf(store),
    streams.map(({ name, channels, dropped, late }) => ({
      name,
      channels: channels.map((channel) => channel.name),
      counts: countsOf(store, name),
      dropped,
      late,
    })),
  );
}
