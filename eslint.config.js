import js from "@eslint/js";
import importX, { createNodeResolver } from "eslint-plugin-import-x";
import { readdirSync } from "node:fs";
import { builtinModules } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import ts from "typescript-eslint";

const ROOT = fileURLToPath(new URL(".", import.meta.url));

/** Every other room may import these. */
const GROUND = ["format", "kernel", "runtime"];
const CHIP = [...GROUND, "queue", "blocks"];
const LOG = ["log/write", "log/ingest", "log/read", "log/maintain", "log/mount"];

/** The folders of firmware/, and the others that each may import. docs/contributing.md says what they do. */
const ENGINE = {
  format: [],
  kernel: ["format", "runtime/visits.ts"],
  runtime: ["format", "kernel"],
  queue: GROUND,
  blocks: GROUND,
  "log/write": CHIP,
  "log/read": CHIP,
  "log/ingest": [...CHIP, "log/write"],
  "log/maintain": [...CHIP, "log/write", "log/read"],
  "log/mount": [...CHIP, "log/write", "log/read", "log/ingest"],
  store: [...CHIP, ...LOG],
};
const FRONT = [...GROUND, "store"];
const ROOMS = {
  ...ENGINE,
  // These two hook into a store's chores, and name the types of its state for that.
  records: [...CHIP, "store/log.ts", "log/maintain/state.ts"],
  wear: [...CHIP, "store/log.ts", "log/maintain/state.ts"],
  link: FRONT,
  net: FRONT,
  sampler: FRONT,
  watch: [...FRONT, "sampler"],
  control: [...FRONT, "sampler", "records"],
};
const INSIDES = Object.keys(ENGINE).filter((room) => !FRONT.includes(room));

const inFirmware = (path) => join(ROOT, "firmware", path);
const unlisted = ["", "log/"]
  .flatMap((folder) =>
    readdirSync(inFirmware(folder), { withFileTypes: true })
      .filter((entry) => entry.isDirectory() || folder)
      .map(({ name }) => folder + name),
  )
  .filter((room) => room !== "log" && !ROOMS[room]);
if (unlisted.length) throw new Error(`Give firmware/${unlisted[0]} its walls in eslint.config.js`);

/** Of the files at the top of firmware/, the engine may import only the public types. */
const WALLS = [
  ...Object.entries(ROOMS).map(([room, allowed]) => ({
    target: inFirmware(room),
    from: inFirmware(""),
    except: [room, ...allowed, "api.ts", ...(ENGINE[room] ? [] : ["varve.ts", "boot.ts"])],
    message: `firmware/${room} may import only: ${allowed.join(", ") || "itself"}.`,
  })),
  {
    target: ["scripts", "boards", "firmware/boot.ts", "firmware/varve.ts", "firmware/api.ts"],
    from: INSIDES.map(inFirmware),
    message: `From outside, the engine is reached through: ${FRONT.join(", ")}.`,
  },
];

const HOST_ONLY = {
  group: ["node:*", "**/scripts/**", "**/fake/**", "**/host-tests/**", "**/boards/**"],
  message: "Code that runs on a board cannot import the host's.",
};
const PACKAGES = { regex: "^[^.]", message: "Firmware has no dependencies." };

const forbid = (files, ...patterns) => ({
  files,
  ignores: ["hal/fake/**"],
  rules: {
    "no-restricted-imports": [
      "error",
      { paths: builtinModules, patterns: [HOST_ONLY, PACKAGES, ...patterns] },
    ],
  },
});

export default ts.config(
  { ignores: ["dist", "out", "host-tests/**/fixtures"] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    files: ["**/*.js"],
    languageOptions: { globals: { process: "readonly", console: "readonly", URL: "readonly" } },
  },
  {
    files: ["{firmware,hal,scripts}/**/*.ts"],
    rules: { "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }] },
  },
  // A board file loads sensor modules with the board's own `require`.
  { files: ["boards/*.ts"], rules: { "@typescript-eslint/no-require-imports": "off" } },
  forbid(["firmware/**"]),
  forbid(["hal/**"], { group: ["**/firmware/**"], message: "Drivers sit below the firmware." }),
  {
    files: ["{firmware,hal,scripts,boards}/**/*.ts"],
    plugins: { "import-x": importX },
    settings: { "import-x/extensions": [".ts"], "import-x/resolver-next": [createNodeResolver()] },
    rules: {
      // An `import type` leaves nothing behind, so it closes no cycle. It does count at a wall.
      "import-x/no-cycle": ["error", { ignoreExternal: true }],
      "import-x/no-restricted-paths": ["error", { basePath: ROOT, zones: WALLS }],
    },
  },
);
