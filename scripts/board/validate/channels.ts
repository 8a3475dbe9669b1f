// A stream's channels.
import { must, object, oneOf, optional } from "./checks.ts";

export const channel = object({
  unit: optional(must((value) => typeof value === "string", 'text, such as "C"')),
  kind: optional(oneOf(["total", "angle"])),
  step: optional(
    must((value) => Number.isFinite(value) && (value as number) > 0, "a number above 0, such as 0.1"),
  ),
});
