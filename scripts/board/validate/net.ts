// The checks of a board file's `net`.
import { type Check, flagOr } from "./checks.ts";

/** The message leaves the value out: it may be the key itself. */
const keyPath: Check = (value, path) =>
  typeof value === "string" && value && !/^[0-9a-f]{32}$/i.test(value)
    ? []
    : [`${path} must be the path of the key's file, such as "network.key". varve net key makes one`];

export const net = flagOr({ key: keyPath });
