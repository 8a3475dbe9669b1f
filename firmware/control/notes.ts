// @module varve-notes optional
// Streams of text. A note is stored in UTF-8.
import type { Append } from "./stage.ts";

export const HAS_NOTES = true;

const CONTINUATION = 0x80;

/** Whether these characters are bytes that spell whole UTF-8 sequences. */
function isEncoded(run: string): boolean {
  let owed = 0;
  for (let at = 0; at < run.length; at++) {
    const code = run.charCodeAt(at);
    if (code < CONTINUATION && !owed) continue;
    if (owed ? code >> 6 !== CONTINUATION >> 6 : code < 0xc2 || code > 0xf4) return false;
    owed = owed ? owed - 1 : code < 0xe0 ? 1 : code < 0xf0 ? 2 : 3;
  }
  return !owed;
}

function encode(run: string): string {
  let bytes = "";
  for (let at = 0; at < run.length; at++) {
    let code = run.charCodeAt(at);
    // The first half of a surrogate pair takes the second with it.
    if (code >> 10 === 0x36) code = 0x10000 + ((code & 1023) << 10) + (run.charCodeAt(++at) & 1023);
    let following = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    bytes += String.fromCharCode([0, 0xc0, 0xe0, 0xf0][following] | (code >> (6 * following)));
    while (following--) bytes += String.fromCharCode(CONTINUATION | ((code >> (6 * following)) & 63));
  }
  return bytes;
}

/** A board's strings are bytes: UTF-8 from a board file, and Latin-1 from the Web IDE. Node's are Unicode. */
function toUtf8(text: string): string {
  return text.replace(/[^\t-~]+/g, (run) => (isEncoded(run) ? run : encode(run)));
}

export function withNotes(next: Append): Append {
  return (note, timeMs, done, deadline) =>
    next(typeof note === "string" ? toUtf8(note) : note, timeMs, done, deadline);
}
