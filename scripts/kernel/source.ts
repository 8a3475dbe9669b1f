// Finds the kernel's functions, and the entries among them that JavaScript may call.
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import ts from "typescript";
import { PACKAGE_ROOT } from "../build/manifest.ts";

export const KERNEL_FOLDER = join(PACKAGE_ROOT, "firmware/kernel");
/** Where JavaScript meets the kernel. Nothing in it is translated. */
export const BRIDGE_FOLDER = join(KERNEL_FOLDER, "bridge");

export const kernelFiles = (): string[] =>
  readdirSync(KERNEL_FOLDER)
    .filter((name) => name.endsWith(".ts"))
    .sort()
    .map((name) => join(KERNEL_FOLDER, name));

export const isKernel = (path: string): boolean => dirname(path) === KERNEL_FOLDER;

export const hasTag = (node: ts.Node, name: string): boolean =>
  ts.getJSDocTags(node).some((tag) => tag.tagName.text === name);

export const functionsOf = (files: readonly ts.SourceFile[]): ts.FunctionDeclaration[] =>
  files.flatMap((file) => file.statements.filter(ts.isFunctionDeclaration));

/** An entry's number is its place here. */
export const entriesOf = (files: readonly ts.SourceFile[]): ts.FunctionDeclaration[] =>
  functionsOf(files).filter((declaration) => hasTag(declaration, "entry"));
