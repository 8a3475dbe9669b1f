// The files that make the logger a service on a watch, beside the owner's apps.
import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import type { Plugin } from "esbuild";
import { parseDuration } from "../../firmware/runtime/duration.ts";
import type { Plan } from "../../firmware/watch/api.ts";
import { E } from "../../hal/natives.ts";
import type { StorageFile } from "../build/storage-file.ts";
import { bundleBoard } from "./bundle.ts";
import { bootModuleOf, SETTINGS_FILE, zoneMsOf } from "./control.ts";
import type { Board } from "./define.ts";
import { finishScript } from "./script.ts";
import { iconImage } from "./watch-icon.ts";
import { driverArguments } from "./wiring.ts";

/** The board file's own code, and what the service needs to know of it. */
export const WATCH_PROGRAM = "varve-board";
const SERVICE = "varve-watch";
const KEEPER = "varve-watch-store";
const DOUBLES = "varve-watch-doubles";
/** These are built alone, apart from the logger's modules. */
export const isWatchModule = (name: string): boolean => name.startsWith(SERVICE);
/** The watch's own boot code runs every file of such a name, at each change of app. */
export const WATCH_BOOT_FILE = "varve.boot.js";
export const APP_FILE = "varve.app.js";
export const ICON_FILE = "varve.img";
/** Lists the app in the launcher. */
export const INFO_FILE = "varve.info";
export const APP = { id: "varve", name: "Varve", version: "0.01" };
/** The log's files, as the App Loader writes them. */
export const DATA_FILES = ["varve.new", "varve.log*", SETTINGS_FILE];

/** The service starts once the app has had this long to draw. */
const START_DELAY_MS = 1000;
const KEY_MASK = 0xfffff;

/**
 * All that an app's start pays for. It is plain text, as it is copied into the watch's own boot code.
 * An app that is killed sooner starts the service then, so that no sample falls between two apps.
 */
const BOOT_CODE =
  `(function(running){function get(){if(!running){running=require("${SERVICE}").create(require("${WATCH_PROGRAM}").parts);running.begin()}return running.service}` +
  `Object.defineProperty(global,"varve",{get:get,configurable:true});setTimeout(get,${START_DELAY_MS});` +
  `E.on("kill",function(){get();running.pause()})})()`;

const checksum = (value: unknown): number => E.CRC32(Buffer.from(JSON.stringify(value))) & KEY_MASK;

export function plansOf({ streams }: Pick<Board, "streams">, zoneMs = 0): Plan[] {
  return Object.entries(streams).map(([name, { channels = {}, read, every, align, deadline }]) => {
    const columns = Object.entries(channels).map(([channel, { unit, step = 1 }]) => ({
      channel,
      unit,
      step,
    }));
    return {
      name,
      key: checksum([name, columns]),
      steps: columns.map(({ step }) => step),
      periodMs: read ? parseDuration(every) : 0,
      alignMs: align ? zoneMs : undefined,
      deadlineMs: Number.isFinite(parseDuration(deadline)) ? parseDuration(deadline) : undefined,
    };
  });
}

export const stampOf = (plans: Plan[]): number => checksum(plans);

/** The end of the watch's program, in which `board` is the board file's. */
export function partsCode(board: Board): string {
  const plans = plansOf(board, zoneMsOf(board.zone) || 0);
  return `exports.parts = {
    program: board,
    plans: ${JSON.stringify(plans)},
    stamp: ${stampOf(plans)},
    boot(program, platform, watch) {
      if (new Float64Array([1e12 + 1])[0] != 1e12 + 1) require("${DOUBLES}").install();
      return require("${bootModuleOf(board)}").boot(watch(require("varve-internal").connect(${driverArguments(board, "platform")})), program, platform);
    },
    replay: () => require("varve-replay"),
    keeping: () => require("${KEEPER}"),
    unload() {
      if (global.varveRelease) varveRelease();
      delete global.varveRelease;
      if ([].subarray) require("${DOUBLES}").uninstall();
      Modules.getCached().forEach((name) => name.substr(0, 5) == "varve" && Modules.removeCached(name));
    },
  };`;
}

const textFile = (name: string, code: string): StorageFile => ({
  name,
  code,
  bytes: Buffer.from(code, "latin1"),
});

/** For a watch that has no boot code, as the emulator has none. The App Loader's Bootloader replaces it. */
export const STAND_IN_BOOT = textFile(
  ".boot0",
  `require("Storage").list(/\\.boot\\.js$/).forEach(name=>eval(require("Storage").read(name)))`,
);

/** The interpreter's own `E` takes the place of the host's stand-in. */
const NATIVES: Plugin = {
  name: "natives",
  setup(bundler) {
    bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => ({
      contents: readFileSync(path, "utf8").replace(/^import .* from ".*\/natives\.ts";$/m, ""),
      loader: "ts",
    }));
  },
};

/** Builds a file of firmware/watch by itself. Its properties keep their names, as these modules share objects. */
async function program(name: string, source: string, exported: string[] = []): Promise<StorageFile> {
  const path = fileURLToPath(new URL(`../../firmware/watch/${source}`, import.meta.url));
  const contents = `import * as own from ${JSON.stringify(path)};${exported.map((key) => `exports.${key} = own.${key};`).join("")}`;
  const script = await bundleBoard(path, {
    stdin: { contents, resolveDir: dirname(path) },
    plugins: [NATIVES],
  });
  return finishScript(name, script);
}

/** `files` are the logger's modules and the program. The boot file is last. */
export async function withWatchFiles(files: StorageFile[]): Promise<StorageFile[]> {
  const all = [
    ...files,
    await program(SERVICE, "service.ts", ["create"]),
    await program(KEEPER, "keeper.ts", ["openStore", "openNow", "closeStore", "closeNow", "renewLease"]),
    await program(DOUBLES, "doubles.ts", ["install", "uninstall"]),
    await program(APP_FILE, "app.ts"),
    { name: ICON_FILE, code: "", bytes: iconImage() },
  ];
  const names = [INFO_FILE, WATCH_BOOT_FILE, ...all.map(({ name }) => name)];
  const info = { ...APP, src: APP_FILE, icon: ICON_FILE, files: names.join(), data: DATA_FILES.join() };
  return [...all, textFile(INFO_FILE, JSON.stringify(info)), textFile(WATCH_BOOT_FILE, BOOT_CODE)];
}
