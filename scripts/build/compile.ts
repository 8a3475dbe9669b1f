// The steps from source files to Storage files, in order.
import { KERNEL_FILE } from "../../firmware/kernel/bridge/native.ts";
import { Failure } from "../cli/errors.ts";
import { kernelFile } from "../kernel/file.ts";
import { hasTag } from "../kernel/source.ts";
import { checkTypes } from "./check-types.ts";
import { checkCode } from "./check.ts";
import { type Layout, layOut } from "./layout.ts";
import { link, requiredIn } from "./link.ts";
import { DRIVERS, type Manifest, type ModuleSpec } from "./manifest.ts";
import { compress, mangle, repair } from "./minify.ts";
import { markPieces, withoutPieces } from "./pieces.ts";
import { propertiesOf } from "./private-names.ts";
import { shorten } from "./shorten.ts";
import { pathOf, Sources } from "./sources.ts";
import { split } from "./split.ts";
import type { StorageFile } from "./storage-file.ts";
import { tokenise } from "./tokenise.ts";

function check(name: string, code: string): void {
  const faults = checkCode(code);
  if (faults.length)
    throw new Failure(`${name} would run differently on Espruino:\n  ${faults.join("\n  ")}`);
}

/** Checks minified code, and packs it for Storage. */
export function finish(name: string, code: string): StorageFile {
  check(name, code);
  return { name, code, bytes: tokenise(code) };
}

function inPieces(script: string, sources: Sources, layout: Layout, isCompressed: boolean): StorageFile[] {
  const { root } = layout;
  const owners = new Map(sources.bound.map(({ name, statement }) => [name, layout.ownerOf(statement)]));
  const specs = [...new Set([root, ...layout.statements.keys()])];
  const required = requiredIn(layout);
  const bindings = new Map(sources.bound.map((binding) => [binding.name, binding]));
  const isTagged = (name: string, tag: string): boolean =>
    bindings.has(name) && hasTag(bindings.get(name)!.statement, tag);
  const policy = {
    isStateless: (name: string) => !!owners.get(name)?.cold,
    isResident: (name: string) => isTagged(name, "resident"),
  };
  const { code, names } = markPieces(script, policy, required.length);
  // Compressed, what every board has fits the core's file, which spares a header for each module.
  const fileOf = (spec = root): ModuleSpec =>
    isCompressed && !spec.optional && !required.includes(spec) ? root : spec;
  const ownerOf = (id: number): ModuleSpec => required[id] ?? fileOf(owners.get(names[id - required.length]));
  const nameOf = (id: number): string => required[id]?.name ?? names[id - required.length];
  const mayCompress = (id: number): boolean => isCompressed && !isTagged(nameOf(id), "uncompressed");
  const files = split(mangle(code, "module"), { specs, required, ownerOf, nameOf, mayCompress });
  for (const file of files) check(file.name, file.code);
  return files;
}

/** Returns the files, and the paths of the sources that they came from. */
export function compile(
  manifest: Manifest,
  wanted: ModuleSpec[],
  { isNative, compresses }: { isNative: boolean; compresses: boolean },
): { files: StorageFile[]; inputs: string[] } {
  const hasDriver = wanted.some(({ name }) => DRIVERS.includes(name));
  const absent = [...manifest.modules.values()].filter(
    (spec) => !wanted.includes(spec) && (spec.optional || (hasDriver && DRIVERS.includes(spec.name))),
  );
  const sources = new Sources(
    wanted.flatMap((spec) => spec.entries),
    { absent: absent.flatMap((spec) => spec.files), isNative, isCompressed: isNative && compresses },
  );
  const layout = layOut(sources, [...new Set([...manifest.modules.values(), ...wanted])], wanted);
  for (const statement of [...layout.statements.values()].flat()) checkTypes(sources.checker, statement);
  const renames = shorten(propertiesOf(sources, layout, (path) => manifest.sources.has(path)));
  const script = repair(compress(link(sources, layout, renames), "module"));
  // Pieces hide the order in which things run, so the check sees this stage too.
  check("The firmware", script);
  const files =
    layout.statements.size > 1
      ? inPieces(script, sources, layout, isNative && compresses)
      : [finish(layout.root.name, mangle(withoutPieces(script), "module"))];
  if (isNative && script.includes(KERNEL_FILE)) files.push(kernelFile());
  return { files, inputs: sources.files.map(pathOf) };
}
