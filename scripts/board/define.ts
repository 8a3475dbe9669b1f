// The types of a board file.
import type { ControlledProgram, ControlledStream, WordedReading } from "../../firmware/control/api.ts";
import type { RecordsOptions } from "../../firmware/records/api.ts";
import type { WearOptions } from "../../firmware/wear/api.ts";

/** As the board itself reports it in `process.env.BOARD`. */
export type TargetName =
  "PUCKJS" | "PICO_R1_3" | "ESPRUINOWIFI" | "MDBT42Q" | "PIXLJS" | "JOLTJS" | "ESP32" | "BANGLEJS2";

/** The chip and its wiring. Pins are named as Espruino names them: "D28", "B3". */
export interface FlashWiring {
  /** A lower-case part number such as "w25n01gv" or "w25q128", or "sd". */
  chip: string;
  spi: "SPI1" | "SPI2" | "SPI3";
  sck: string;
  mosi: string;
  miso: string;
  cs: string;
  /** The bus clock in hertz. Default 4,000,000. */
  baud?: number;
  /** Uses only the first so many blocks. */
  blockCount?: number;
}

/** The board's own Storage, which needs no wiring. */
export interface InternalFlash {
  chip: "internal";
  /** The most that the log's files take. It must stay the same for the store's life. */
  bytes: number;
  baud?: never;
}

export interface BoardStream extends ControlledStream {
  /** Stands in for `read` in a simulation, and is left out of the board's program. */
  synthetic?: (timeMs: number, random: () => number) => WordedReading;
}

export interface Board extends Omit<ControlledProgram, "prepare" | "zoneMs" | "defaults"> {
  target: TargetName;
  flash: FlashWiring | InternalFlash;
  streams: Record<string, BoardStream>;
  /** A fixed offset from UTC, such as "+01:00". Daily roll-ups begin at its midnight. */
  zone?: string;
  /** Ships what `varve pull`, `status` and `query --port` need. Default true. */
  link?: boolean;
  /** `false` leaves on-board queries out, for a board that needs the Storage. `varve pull` still works. */
  queries?: boolean;
  /** `false` does without the native kernel. Rows then take more room on the chip, and far more CPU. */
  kernel?: boolean;
  /** The console asks for a password, which `varve flash` sets. With `pair`, Bluetooth also needs a passkey. */
  lock?: boolean | { pair?: boolean };
  /** Opens `store.records` before `ready` runs. */
  records?: boolean | RecordsOptions;
  /** On a Pico or WiFi. Default true, unless the file uses a serial port, Wifi, PWM or the network. */
  deepSleep?: boolean;
  /** Has the processor's watchdog reboot a board that hangs, or whose timers have all died. */
  watchdog?: boolean;
  /** Starts wear levelling. */
  wear?: boolean | WearOptions;
  /** These ship the module of that name, such as `varve-net`, even if the file's code never requires it. */
  /** `key` is the path of the network's key, from the board file's folder. */
  net?: boolean | { key: string };
  tasks?: boolean;
}

/** Gives a board file its types. The `varve` command checks the values when it loads the file. */
export function defineBoard(board: Board): Board {
  return board;
}
