// What installing on a watch needs beyond what any board does.
import { STAND_IN_BOOT, WATCH_BOOT_FILE } from "../board/watch.ts";
import type { Session } from "../link/session.ts";
import { eraseFile, heldFile, writeFile } from "./storage.ts";

const CHUNK_BYTES = 384;

/** A watch runs its boot files after `reset()` too, so the service's must go before that. */
export const keepServiceDown = (session: Session): Promise<void> => eraseFile(session, WATCH_BOOT_FILE);

/** Whatever boot code the watch has is left as it is. */
export async function ensureBootCode(session: Session, say: (line: string) => void): Promise<void> {
  if (await heldFile(session, STAND_IN_BOOT.name)) return;
  await writeFile(session, STAND_IN_BOOT, CHUNK_BYTES, () => {});
  say(
    "The watch had no Bootloader app, so it now has one line that starts services. Installing that app replaces it",
  );
}
