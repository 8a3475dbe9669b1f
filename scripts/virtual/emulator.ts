// The official Bangle.js 2 emulator, on a clock that moves only when it is told to. It is the user's to supply.
import { readFileSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { delimiter, dirname, join } from "node:path";
import { compileFunction } from "node:vm";
import { Failure } from "../cli/errors.ts";

const VARIABLE = "BANGLEJS_EMULATOR";
const FILE = "emulator_banglejs2.js";
export const HOW_TO_SUPPLY = `Set ${VARIABLE} to the path of emu/${FILE} from github.com/espruino/EspruinoWebIDE, or put that file on the path`;

const FLASH_BYTES = 8 << 20;
export const SCREEN_PIXELS = 176;
const PIXEL_BITS = 3;
const CONSOLE_DEVICE = 21;
const PIN_COUNT = 48;
/** It reads high while it is not pressed. */
const BUTTON_PIN = 17;
/** Its input buffer takes no more than 1 KiB. */
const TYPED_AT_ONCE = 128;
/** After so many busy rounds of its idle loop, a millisecond passes. */
const ROUNDS_PER_MS = 4;

/** What Emscripten exports of the firmware. */
interface Firmware {
  HEAPU8: Uint8Array;
  onRuntimeInitialized(): void;
  _jsInit(): void;
  /** One round of the idle loop. Returns how long it may sleep, or -1 if it is busy. */
  _jsIdle(): number;
  _jshPushIOCharEvent(device: number, byte: number): void;
  _jshGetDeviceToTransmit(): number;
  _jshGetCharToTransmit(device: number): number;
  _jsGfxGetPtr(row: number): number;
}

/** A variable that is set but wrong is an error, so that a typing mistake does not pass as a skipped test. */
export function findEmulator(): string | undefined {
  const given = process.env[VARIABLE];
  const places = given
    ? [given]
    : (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, FILE));
  const found = places.find((path) => statSync(path, { throwIfNoEntry: false })?.isFile());
  if (given && !found)
    throw new Failure(`${VARIABLE} is ${given}, which is not a file. Correct it or unset it`);
  return found;
}

export const blankFlash = (): Buffer => Buffer.alloc(FLASH_BYTES, 255);

export class Emulator {
  /** Given what it prints. Text is bytes, one to a character. */
  onData?: (text: string) => void;
  private readonly firmware = {} as Firmware;
  private busyRounds = 0;

  private constructor(
    /** Its Storage, which it changes in place. */
    readonly flash: Buffer,
    /** The wall clock. The firmware cannot set it. */
    public timeMs: number,
  ) {}

  /** Switches a watch on. One that is no longer advanced has lost its power. */
  static async start(flash: Buffer, timeMs: number): Promise<Emulator> {
    const path = findEmulator();
    if (!path) throw new Failure(`The Bangle.js emulator was not found. ${HOW_TO_SUPPLY}`);
    const emulator = new Emulator(flash, timeMs);
    const { firmware } = emulator;
    const pins = new Uint8Array(PIN_COUNT).fill(1, BUTTON_PIN, BUTTON_PIN + 1);
    const hardware = {
      Module: firmware,
      require: createRequire(path),
      __dirname: dirname(path),
      Date: { now: () => emulator.timeMs },
      jsHandleIO: () => emulator.hear(),
      hwGetPinValue: (pin: number) => pins[pin],
      hwSetPinValue: (pin: number, level: number) => (pins[pin] = level),
      hwFlashRead: (address: number) => flash[address],
      hwFlashWritePtr: (address: number, from: number, length: number) =>
        flash.set(firmware.HEAPU8.subarray(from, from + length), address),
    };
    try {
      await new Promise<void>((resolve) => {
        firmware.onRuntimeInitialized = resolve;
        compileFunction(readFileSync(path, "utf8"), Object.keys(hardware))(...Object.values(hardware));
        if (!firmware._jsInit) throw new Error("it exports no firmware");
      });
    } catch (error) {
      throw new Failure(
        `${path} is not the Bangle.js emulator: ${(error as Error).message}. ${HOW_TO_SUPPLY}`,
      );
    }
    firmware._jsInit();
    return emulator;
  }

  /** Sends text to its console. No time passes. */
  type(text: string): void {
    for (let at = 0; at < text.length; at++) {
      this.firmware._jshPushIOCharEvent(CONSOLE_DEVICE, text.charCodeAt(at));
      if (at % TYPED_AT_ONCE === 0 || text[at] === "\n") this.round();
    }
    this.round();
  }

  /** Lets time pass, running its timers on the way. */
  advance(durationMs: number): void {
    const endMs = this.timeMs + durationMs;
    while (this.timeMs < endMs) {
      const sleepMs = this.round();
      if (sleepMs > 0 || ++this.busyRounds % ROUNDS_PER_MS === 0)
        this.timeMs = Math.min(endMs, this.timeMs + Math.max(1, sleepMs));
    }
  }

  /** Row by row. A pixel's bits 0 to 2 are red, green and blue. */
  screen(): Uint8Array {
    const { HEAPU8: memory, _jsGfxGetPtr: rowAt } = this.firmware;
    return Uint8Array.from({ length: SCREEN_PIXELS ** 2 }, (_, pixel) => {
      const bit = (pixel % SCREEN_PIXELS) * PIXEL_BITS;
      const at = rowAt(Math.floor(pixel / SCREEN_PIXELS)) + (bit >> 3);
      return ((memory[at] | (memory[at + 1] << 8)) >> (bit & 7)) & 7;
    });
  }

  private round(): number {
    const sleepMs = this.firmware._jsIdle();
    this.hear();
    return sleepMs;
  }

  private hear(): void {
    let text = "";
    for (let device; (device = this.firmware._jshGetDeviceToTransmit());)
      text += String.fromCharCode(this.firmware._jshGetCharToTransmit(device));
    if (text) this.onData?.(text);
  }
}
