// An ESP32 can lose the last byte that a transfer receives, unless that is a single byte or whole words.
import { expect, test } from "vitest";
import type { Pin, SpiData } from "../../hal/spi.ts";
import { bytesOf, noise, rigFor, textOf } from "./rig.ts";

/** Espruino sends a string in the pieces in which it holds it. */
const STRING_PIECE_BYTES = 11;

/** The lengths of the transfers that Espruino makes of `data`. */
function transfersOf(data: SpiData): number[] {
  if (typeof data === "number") return [1];
  if (Array.isArray(data)) return data.flatMap(transfersOf);
  if (data instanceof Uint8Array) return [data.length];
  if (typeof data !== "string") return Array<SpiData>(data.count).fill(data.data).flatMap(transfersOf);
  return Array.from({ length: Math.ceil(data.length / STRING_PIECE_BYTES) }, (_, at) =>
    Math.min(STRING_PIECE_BYTES, data.length - at * STRING_PIECE_BYTES),
  );
}

function onEsp32(id: string) {
  const rig = rigFor(id);
  const { spi } = rig.chip;
  const send = spi.send as (data: SpiData, cs?: Pin) => number | string | Uint8Array;
  spi.send = ((data: SpiData, cs?: Pin) => {
    const reply = send(data, cs);
    if (typeof reply === "number") return reply;
    const bytes = typeof reply === "string" ? Buffer.from(reply, "latin1") : reply;
    let end = 0;
    for (const length of transfersOf(data)) {
      end += length;
      if (length > 1 && length % 4) bytes[end - 1] = 0;
    }
    return typeof reply === "string" ? textOf(bytes) : bytes;
  }) as typeof spi.send;
  rig.open();
  return rig;
}

test("the bus of these tests does lose a byte", () => {
  const { chip } = onEsp32("w25q80");
  expect([...chip.spi.send(bytesOf("9F 00 00"), chip.cs)].slice(1)).toEqual([0xef, 0]);
});

test.each(["w25q80", "w25q256", "nor", "w25n01gv", "sd"])("%s stores data of every length", (id) => {
  const rig = onEsp32(id);
  rig.erase(0);
  [1, 2, 3, 11, 63, 64, 65, 255, 257, 1023].forEach((length, page) => {
    rig.program(page, noise(length, page));
    expect(rig.read(page).slice(0, length) === noise(length, page), `${length} bytes`).toBe(true);
  });
});
