// Checks of single values, and the ways to combine them. Each message names the field and the fix.
import { parseDuration } from "../../../firmware/runtime/duration.ts";

export type Fields = Record<string, unknown>;
/** Returns what is wrong with the value of the field at `path`. */
export type Check = (value: unknown, path: string) => string[];

export function shown(value: unknown): string {
  if (value === undefined) return "missing";
  if (typeof value === "function") return "a function";
  return typeof value === "object" || typeof value === "string" ? JSON.stringify(value) : String(value);
}

export const isObject = (value: unknown): value is Fields =>
  !!value && typeof value === "object" && !Array.isArray(value);
export const inside = (path: string, key: string): string => (path ? `${path}.${key}` : key);

export function must(holds: (value: unknown) => boolean, fix: string): Check {
  return (value, path) => (holds(value) ? [] : [`${path} is ${shown(value)}. Give ${fix}`]);
}

export const optional =
  (check: Check): Check =>
  (value, path) =>
    value === undefined ? [] : check(value, path);
export const oneOf = (choices: string[]): Check =>
  must((value) => choices.includes(value as string), `one of: ${choices.join(", ")}`);

export function wholeFrom(least: number): Check {
  return must(
    (value) => Number.isSafeInteger(value) && (value as number) >= least,
    `a whole number, ${least} or more`,
  );
}

export function milliseconds(value: unknown): number {
  try {
    return typeof value === "string" || typeof value === "number" ? parseDuration(value) : NaN;
  } catch {
    return NaN;
  }
}

/** An object with these fields and no others. `together` looks at them once each is right by itself. */
export function object(
  fields: Record<string, Check>,
  together?: (value: Fields, path: string) => string[],
): Check {
  return (value, path) => {
    if (!isObject(value))
      return must(isObject, `an object with ${Object.keys(fields).join(", ")}`)(value, path);
    const mistakes = [
      ...Object.keys(value)
        .filter((key) => !Object.hasOwn(fields, key))
        .map((key) => `${inside(path, key)} is not a field. Choose from: ${Object.keys(fields).join(", ")}`),
      ...Object.entries(fields).flatMap(([key, check]) => check(value[key], inside(path, key))),
    ];
    return mistakes.length || !together ? mistakes : together(value, path);
  };
}

/** An object whose keys the user chooses. */
export function named(what: string, check: Check): Check {
  return (value, path) => {
    if (!isObject(value) || !Object.keys(value).length)
      return [`${path} is ${shown(value)}. Name at least one ${what}`];
    return Object.entries(value).flatMap(([name, item]) =>
      // Node puts keys that are numbers first, and a board keeps the written order.
      /^\d*$|[^ -~]/.test(name)
        ? [`${path} has a ${what} named ${shown(name)}. Use printable ASCII, and not digits alone`]
        : check(item, inside(path, name)),
    );
  };
}

export const flag = optional(must((value) => typeof value === "boolean", "true or false"));
export const flagOr =
  (fields: Record<string, Check>): Check =>
  (value, path) =>
    (isObject(value) ? object(fields) : flag)(value, path);
export const percent = optional(
  must((value) => typeof value === "number" && value > 0 && value <= 100, "a percentage above 0, up to 100"),
);
export const hook = optional(must((value) => typeof value === "function", "a function"));
export const edge = optional(must(Number.isFinite, "a number, or leave it out for an open side"));
export const duration = optional(
  must((value) => milliseconds(value) >= 0, 'a duration such as "0", "70ms", "10s" or "7d"'),
);
export const period = optional(
  must(
    (value) => Number.isInteger(milliseconds(value)) && milliseconds(value) > 0,
    'a period of whole milliseconds, such as "10s"',
  ),
);
