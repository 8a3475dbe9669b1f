// The `flash` field: the chip, its bus and its pins.
import { SPOOL_BYTES } from "../../../firmware/watch/layout.ts";
import { LEAST_BYTES } from "../../../hal/internal-layout.ts";
import { CHIP_IDS } from "../../../hal/fake/chips.ts";
import { withArticle } from "../../cli/words.ts";
import type { Signal, Target } from "../targets.ts";
import { type Check, isObject, must, object, oneOf, optional, shown, wholeFrom } from "./checks.ts";

const SIGNALS: Signal[] = ["sck", "mosi", "miso"];

function internal(target: Target): Check {
  return object({
    chip: oneOf(["internal"]),
    bytes: wholeFrom(LEAST_BYTES + (target.isWatch ? SPOOL_BYTES : 0)),
  });
}

export function wiring(target: Target): Check {
  return (value, path) => {
    if (isObject(value) && value.chip === "internal") return internal(target)(value, path);
    if (target.pins.length) return wired(target)(value, path);
    return [
      `${path} needs pins, and ${withArticle(target.title)} has none free. Give { chip: "internal", bytes: 1_000_000 }`,
    ];
  };
}

function wired(target: Target): Check {
  const pin = must(
    (value) => target.pins.includes(value as string),
    `a free ${target.title} pin: ${target.pins.join(", ")}`,
  );
  const fields = {
    chip: oneOf(CHIP_IDS),
    spi: oneOf(Object.keys(target.buses)),
    sck: pin,
    mosi: pin,
    miso: pin,
    cs: pin,
    baud: optional(wholeFrom(1)),
    blockCount: optional(wholeFrom(1)),
  };
  return object(fields, (flash, path) =>
    [...SIGNALS, "cs"].flatMap((signal, index, signals) => {
      const name = flash[signal] as string;
      const start = `${path}.${signal} is ${shown(name)}`;
      const twin = signals.slice(0, index).find((earlier) => flash[earlier] === name);
      const allowed = target.buses[flash.spi as string][signal as Signal];
      if (twin) return [`${start}, which ${path}.${twin} uses too. Give each its own pin`];
      if (allowed && !allowed.includes(name))
        return [`${start}, which ${flash.spi} cannot use for it. Give ${allowed.join(" or ")}`];
      return signal !== "miso" && target.inputsOnly?.includes(name)
        ? [`${start}, which is only an input. Give another pin`]
        : [];
    }),
  );
}
