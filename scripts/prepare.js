// Writes dist/: the package's entry as plain JavaScript, its type declarations, and Espruino's port drivers.
// The command runs from source.
import { cpSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import ts from "typescript";

const path = (relative) => fileURLToPath(new URL(`../${relative}`, import.meta.url));
const entry = path("scripts/index.ts");

rmSync(path("dist"), { recursive: true, force: true });
buildSync({
  entryPoints: [entry],
  outfile: path("dist/index.js"),
  bundle: true,
  packages: "external",
  platform: "node",
  format: "esm",
  target: "node20",
});

const { config } = ts.readConfigFile(path("tsconfig.json"), ts.sys.readFile);
const { options } = ts.convertCompilerOptionsFromJson(config.compilerOptions, path(""));
const { emitSkipped, diagnostics } = ts
  .createProgram([entry], {
    ...options,
    noEmit: false,
    noCheck: true,
    declaration: true,
    emitDeclarationOnly: true,
    rootDir: path(""),
    outDir: path("dist"),
  })
  .emit();
if (emitSkipped) throw new Error(ts.formatDiagnostics(diagnostics, ts.createCompilerHost(options)));

// The compiler copies no declaration file, and would point these references back at the source.
const ambient = ["hal/espruino.d.ts", "scripts/library/board-modules.d.ts"];
for (const file of ambient) cpSync(path(file), path(`dist/${file}`));
writeFileSync(
  path("dist/index.d.ts"),
  ambient.map((file) => `/// <reference path="${file}" />\n`).join("") +
    'export * from "./scripts/index.js";\n',
);

// Four files are all that Varve uses of a package that takes 40 MB with its dependencies. Their licence goes with them.
const ofEspruino = (file) => createRequire(import.meta.url).resolve(`espruino/${file}`);
for (const kind of ["node_serial", "node_socket", "node_ble", "noble"])
  cpSync(ofEspruino(`core/serial_${kind}.js`), path(`dist/espruino/serial_${kind}.js`));
cpSync(ofEspruino("LICENSE"), path("dist/espruino/LICENSE"));
