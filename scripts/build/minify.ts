// From a script in modern TypeScript to short ES5 that means the same on Espruino.
import { parse } from "acorn";
import { simple } from "acorn-walk";
import MagicString from "magic-string";
import { minify_sync } from "terser";
import ts from "typescript";
import { hoist } from "./hoisting.ts";
import { closeReturns } from "./last-return.ts";
import { readEarly } from "./late-reads.ts";
import { shortName } from "./shorten.ts";
import { LOADER_NAMES } from "./split.ts";

function lower(script: string): string {
  const { outputText } = ts.transpileModule(script, {
    compilerOptions: {
      target: ts.ScriptTarget.ES5,
      module: ts.ModuleKind.ESNext,
      ignoreDeprecations: "6.0",
      useDefineForClassFields: false,
      removeComments: true,
    },
  });
  return outputText.replace(/^"use strict";/, "");
}

/** Espruino rounds -2.5 to -3, and Node to -2. Both floor alike. */
function roundAsNodeDoes(code: string): string {
  const text = new MagicString(code);
  simple(parse(code, { ecmaVersion: "latest" }), {
    CallExpression({ callee, arguments: [value] }) {
      if (code.slice(callee.start, callee.end) !== "Math.round" || !value) return;
      text.update(callee.start, callee.end, "Math.floor");
      text.prependRight(value.start, "0.5 + (").appendLeft(value.end, ")");
    },
  });
  return text.toString();
}

/** A module's top level is its own. That of a global script is shared, so nothing may be moved out to it. */
type Scope = "module" | "global";

// Strings are bytes on a board, so a character above 127 must be written as an escape.
const FORMAT = { ascii_only: true, wrap_func_args: false, comments: false, inline_script: false };

/** The result still relies on hoisting, and has its long variable names. */
export function compress(script: string, scope: Scope): string {
  return minify_sync(roundAsNodeDoes(lower(script)), {
    ecma: 5,
    toplevel: scope === "module",
    compress: {
      passes: 3,
      pure_getters: true,
      keep_fargs: false,
      // Espruino reads through every branch that it skips, so a function that is used once stays out of line.
      reduce_funcs: false,
      inline: 1,
      // This could put a case after the default.
      switches: false,
      // It passes over a block faster than over a sequence.
      sequences: false,
      // Each call within an expression takes 350 bytes of stack, even where it is skipped. So statements stay apart.
      collapse_vars: false,
      if_return: false,
      // Declarations that all start alike compress better.
      join_vars: false,
    },
    mangle: false,
    format: FORMAT,
  }).code!;
}

/** Repairs what Espruino would run differently. */
export const repair = (code: string): string => closeReturns(hoist(readEarly(code)));

/** Names from this one on start with a capital. */
const FIRST_CAPITAL = 26;

/**
 * Short names for the top level, the most used first. They are kept apart from the small letters, so that every function
 * names its own variables alike, which compresses better.
 */
function topNames(code: string): Record<string, string> {
  const program = parse(code, { ecmaVersion: "latest" });
  const uses = new Map<string, number>();
  for (const node of program.body) {
    const ids =
      node.type === "VariableDeclaration"
        ? node.declarations.map(({ id }) => id)
        : node.type === "FunctionDeclaration"
          ? [node.id]
          : [];
    for (const id of ids) if (id.type === "Identifier") uses.set(id.name, 0);
  }
  simple(program, { Identifier: ({ name }) => void (uses.has(name) && uses.set(name, uses.get(name)! + 1)) });
  const names: Record<string, string> = {};
  let next = FIRST_CAPITAL;
  for (const [name] of [...uses].sort((a, b) => b[1] - a[1])) {
    while (LOADER_NAMES.includes(shortName(next))) next++;
    if (!LOADER_NAMES.includes(name)) names["$" + name] = shortName(next++);
  }
  return names;
}

/** Shortens the variables of compressed code, and repairs it. */
export function mangle(code: string, scope: Scope): string {
  const mangled = minify_sync(code, {
    nameCache: scope === "module" ? { vars: { props: topNames(code) } } : undefined,
    ecma: 5,
    toplevel: scope === "module",
    compress: false,
    mangle: { nth_identifier: { get: shortName }, reserved: LOADER_NAMES },
    format: FORMAT,
  }).code!;
  return repair(mangled);
}
