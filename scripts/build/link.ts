// Writes all modules as one script with one scope, so that they name each other's functions directly. That takes
// less Storage, RAM and time than tables of exports.
import ts from "typescript";
import { Failure } from "../cli/errors.ts";
import type { Layout } from "./layout.ts";
import type { ModuleSpec } from "./manifest.ts";
import { MAKE, PIECE } from "./pieces.ts";
import { Rewriter } from "./rewriter.ts";
import type { Renames } from "./shorten.ts";
import { pathOf, placeOf, type Binding, type Sources } from "./sources.ts";

/** The modules beside the root that `require` can load. */
export const requiredIn = ({ publicExports, root }: Layout): ModuleSpec[] =>
  [...publicExports].flatMap(([spec, named]) =>
    spec !== root && (named.size || spec.isProgram) ? [spec] : [],
  );

/** Returns TypeScript without imports or exports. */
export function link(sources: Sources, layout: Layout, renames: Renames): string {
  const { root, ownerOf, statements } = layout;
  // For a module that is not shipped, Espruino's own error names it.
  const reach = ({ statement, name }: Binding): string =>
    statements.has(ownerOf(statement)) ? name : `require("${ownerOf(statement).name}")`;
  const exportsOf = (spec: ModuleSpec): string[] =>
    [...(layout.publicExports.get(spec) ?? [])].map(([key, binding]) => `${key}: ${reach(binding)}`);
  const rewriter = new Rewriter(sources, reach, renames);
  const write = (statement: ts.Statement): string => rewriter.write(statement);

  // A program's own file runs when it is required. Every other top level runs with the root's.
  const waits = (spec: ModuleSpec): boolean => !!spec.isProgram && spec !== root;
  const isWaiting = (statement: ts.Statement): boolean =>
    waits(ownerOf(statement)) && ownerOf(statement).entries.includes(pathOf(statement));
  const shared = layout.ordered.filter((statement) => !isWaiting(statement));
  for (const statement of shared) if (ownerOf(statement).cold) refuseState(statement, ownerOf(statement));
  const required = requiredIn(layout).map((spec, place) => {
    const body = waits(spec) ? statements.get(spec)!.filter(isWaiting).map(write).join("\n") : "";
    return `${PIECE}(${place}, function () {\n${body}\nreturn {${exportsOf(spec)}};\n});`;
  });
  const named = [...exportsOf(root), ...(required.length ? [`${MAKE}: ${MAKE}`] : [])];
  return [...shared.map(write), ...required, named.length ? `exports = {${named}};` : ""].join("\n");
}

function refuseState(statement: ts.Statement, spec: ModuleSpec): void {
  if (!ts.isVariableStatement(statement) || statement.declarationList.flags & ts.NodeFlags.Const) return;
  throw new Failure(
    `${placeOf(statement)}: ${spec.name} is cold, so a top-level "let" would reset at each use`,
  );
}
