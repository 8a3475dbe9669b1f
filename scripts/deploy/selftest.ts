// Tests a board's chip and wiring, without touching anything that the chip holds.
import { E } from "../../hal/natives.ts";
import type { Board, FlashWiring } from "../board/define.ts";
import { driverOf } from "../board/features.ts";
import type { LoadedBoard } from "../board/load.ts";
import { isInternal } from "../board/wiring.ts";
import { Failure } from "../cli/errors.ts";
import { withArticle } from "../cli/words.ts";
import type { Geometry } from "../link/geometry.ts";
import { guestCode } from "../link/guest.ts";
import { BoardError } from "../link/job.ts";
import { explained } from "../link/logger.ts";
import { LinkLost } from "../link/port.ts";
import { literal, type Session } from "../link/session.ts";
import { freeBlocks } from "./free-block.ts";
import { identify } from "./identify.ts";
import { RemoteChip } from "./remote-chip.ts";
import { requireRoomForLog } from "./storage.ts";

const READ_ID = [0x9f, 0, 0, 0, 0];
/** A bad block is no fault of the wiring, so another is tried. */
const MOST_BLOCKS_TRIED = 3;
/** Every bit goes both ways, and the length is odd so that a slip of whole words shows. */
const PATTERN = "\x00\xff\x55\xaa\x01\x02\x04\x08\x10\x20\x40\x80\xfe\x7f\x33\xcc\x0f";

interface Selftest extends Geometry {
  chip: string;
  /** In hexadecimal. A card has none. */
  id?: string;
  block: number;
  eraseMs: number;
  programMs: number;
  readMs: number;
}

const hex = (bytes: number[]): string => Buffer.from(bytes).toString("hex");

/** What the bus says when asked for an ID, or for a card, when left to idle. */
const listen = async (chip: RemoteChip, wiring: FlashWiring): Promise<number[]> =>
  (await chip.exchange(wiring, wiring.chip === "sd" ? READ_ID.map(() => 255) : READ_ID)).slice(1);

function diagnoseStorage(error: BoardError): Failure {
  if (error.code === "FOREIGN") {
    return new Failure(
      "Storage holds a log of another size. Put flash.bytes back, or to give that log up, " +
        "run varve flash and then: varve clear --port PORT --yes",
    );
  }
  return new Failure(
    `Storage takes no new file: ${error.message}. Erase files that you do not need. A watch compacts only above 10% of charge`,
  );
}

async function diagnose(error: BoardError, chip: RemoteChip, wiring: Board["flash"]): Promise<Failure> {
  if (isInternal(wiring)) return diagnoseStorage(error);
  const { sck, mosi, miso, cs } = wiring;
  if (error.code === "PROTECTED") {
    return new Failure(
      wiring.chip === "sd"
        ? "The card is write-protected, and stays so once it is worn out. Try another card"
        : "The chip is write-protected: it answers, but does not change. Tie /WP (3) and /HOLD (7) to 3.3 V",
    );
  }
  // A card shows that it is busy by holding MISO low, so only the bus can tell that from a short.
  const isHeldLow = async (): Promise<boolean> => (await listen(chip, wiring)).every((byte) => byte === 0);
  if (error.code === "TIMEOUT" && !(wiring.chip === "sd" && (await isHeldLow())))
    return new Failure(
      "The chip stays busy. Check that its supply holds 3.3 V under load, and add 10 uF beside it",
    );
  if (error.code === "FOREIGN") {
    return new Failure(
      "The chip answers and reads, but holds something else, so it has no free space to test. " +
        "To erase it, run varve flash and then: varve clear --port PORT --yes",
    );
  }
  if (!["NO_CHIP", "WRONG_CHIP", "TIMEOUT"].includes(error.code!)) return explained(error, "The chip failed");

  const heard = await listen(chip, wiring);
  if (heard.every((byte) => byte === 0)) {
    return new Failure(
      `The chip reads as all 00: MISO (${miso}) is held low. Check the chip's power, and that ${miso} is on its data output and not shorted to ground`,
    );
  }
  if (heard.every((byte) => byte === 255)) {
    return new Failure(
      `The chip reads as all FF: nothing drives MISO (${miso}). Check that it is there and powered, then CS (${cs}) and SCK (${sck}), and that MOSI (${mosi}) and MISO are not swapped`,
    );
  }
  return new Failure(
    `Something answers ${hex(heard)}, which is not ${withArticle(wiring.chip)}. Correct flash.chip, or shorten the wires and lower flash.baud`,
  );
}

type Timings = Pick<Selftest, "block" | "eraseMs" | "programMs" | "readMs">;

async function prove(chip: RemoteChip, geometry: Geometry, block: number): Promise<Timings> {
  const { medium, pageBytes, pagesPerBlock } = geometry;
  const page = block * pagesPerBlock;
  const repeats = Math.ceil(pageBytes / PATTERN.length);
  const erased = E.CRC32(new Uint8Array(pageBytes).fill(255));
  const readBack = async (): Promise<number> => chip.read(page).then(chip.checksum);
  const garbled = (what: string): Failure =>
    new Failure(`${what} reads back wrong. Shorten the wires, lower flash.baud, and check the chip's supply`);

  const eraseMs = await chip.erase(block);
  const before = await readBack();
  if (medium !== "sd" && before !== erased) throw garbled("An erased page");
  // A card has no erase, so what it held is put back.
  const held = medium === "sd" && (await chip.hold());
  const programMs = await chip.program(page, `${literal(PATTERN)}.repeat(${repeats}).substr(0,${pageBytes})`);
  const readMs = await chip.read(page);
  const written = await chip.checksum();

  if (held) await chip.program(page, held);
  else await chip.erase(block);
  if (written === before) throw new BoardError("PROTECTED", "PROTECTED");
  if (written !== E.CRC32(PATTERN.repeat(repeats).slice(0, pageBytes))) throw garbled("A programmed page");
  if ((await readBack()) !== before) throw garbled("An erased page");
  return { block, eraseMs, programMs, readMs };
}

async function examine(
  chip: RemoteChip,
  wiring: Board["flash"],
  say: (line: string) => void,
): Promise<Selftest> {
  const geometry = await chip.open();
  const { medium, pageBytes, pagesPerBlock, blockCount } = geometry;
  const heard = medium === "sd" || isInternal(wiring) ? undefined : await listen(chip, wiring);
  // Most NAND parts take a dummy byte first.
  const id = heard && hex(heard[0] % 255 ? heard.slice(0, 3) : heard.slice(1));
  const bytes = pageBytes * pagesPerBlock * blockCount;
  say(
    isInternal(wiring)
      ? `Storage has room for the log: ${bytes / 2 ** 10} KiB in ${blockCount} files`
      : `Found ${medium.toUpperCase()}${id ? ` with ID ${id}` : ""}: ${bytes / 2 ** 20} MiB in ${blockCount} blocks`,
  );

  const candidates = (await freeBlocks(chip, geometry)).slice(0, MOST_BLOCKS_TRIED);
  for (const block of candidates) {
    try {
      return { chip: wiring.chip, id, ...geometry, ...(await prove(chip, geometry, block)) };
    } catch (error) {
      if ((error as BoardError).code !== "BAD_BLOCK") throw error;
      say(`Block ${block} is bad`);
    }
  }
  throw new Failure(
    candidates.length
      ? "Every free block that was tried failed. Check the chip's supply, or replace the chip"
      : "The chip answers and reads, but the store has no free block to test on",
  );
}

/** Logging pauses meanwhile. It needs nothing of Varve on the board. */
export async function selftest(
  session: Session,
  loaded: LoadedBoard,
  say: (line: string) => void,
): Promise<Selftest> {
  const wiring = loaded.board.flash;
  const driver = await guestCode({ modules: [driverOf(wiring.chip)] });
  await identify(session, loaded);
  await requireRoomForLog(session, loaded.board, 0);
  const chip = new RemoteChip(session, loaded.board);
  let isReachable = true;
  try {
    await chip.seize(driver);
    return await examine(chip, wiring, say);
  } catch (error) {
    isReachable = !(error instanceof LinkLost);
    // The firmware's own errors have a code too.
    const { message, code } = error as BoardError;
    throw code ? await diagnose(new BoardError(message, code), chip, wiring) : error;
  } finally {
    if (isReachable) await chip.release();
  }
}
