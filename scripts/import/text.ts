// From a file's bytes to its text, whatever it was saved as.
import chardet from "chardet";
import iconv from "iconv-lite";
import { isUtf8 } from "node:buffer";
import { createReadStream } from "node:fs";
import { pipeline } from "node:stream";
import { createGunzip } from "node:zlib";
import { Failure } from "../cli/errors.ts";

export const MAX_LINE_LENGTH = 65_536;
/** Stands for a line that is longer than that. */
export const OVERLONG = "\uffff";
/** Erased flash reads as 0xff. Four in a row are no word in any code page. */
const ERASED = Buffer.alloc(4, 0xff);

// eslint-disable-next-line no-control-regex -- the end-of-file sign of DOS, marks of joined files, a terminal's colours
const NO_TEXT = /[\x1a\ufeff]|\x1b\[[\d;]*m/g;

const MARKS: [hex: string, encoding: string][] = [
  ["efbbbf", "UTF-8"],
  ["fffe0000", "UTF-32LE"],
  ["0000feff", "UTF-32BE"],
  ["fffe", "UTF-16LE"],
  ["feff", "UTF-16BE"],
];
/** A unit such as °C is often a file's only sign outside ASCII, and these code pages each have their own for it. */
const DEGREES: [RegExp, string][] = [
  [/\xa1\xe3[CF]/, "GBK"],
  [/\x81\x8b[CF]/, "Shift_JIS"],
  [/\xa1\xc6[CF]/, "EUC-KR"],
  [/[ [(]\xf8[CF]\b/, "CP850"],
];
const WORKBOOKS = ["504b0304", "d0cf11e0"];
const GZIP = "1f8b";

export interface TextFile {
  path: string;
  gzip: boolean;
  encoding: string;
  /** Nothing marks the encoding, and it is not UTF-8: names may be misspelt. */
  guessed: boolean;
  /** Its lines end in a carriage return alone. */
  endsInReturns: boolean;
}

function bytesOf(path: string, gzip: boolean): AsyncIterable<Buffer> {
  const file = createReadStream(path);
  // An error in either stream reaches the reader through the last one.
  return gzip ? pipeline(file, createGunzip(), () => {}) : file;
}

async function firstBytes(path: string, gzip: boolean): Promise<Buffer> {
  const pieces: Buffer[] = [];
  let length = 0;
  for await (const piece of bytesOf(path, gzip)) {
    pieces.push(piece);
    if ((length += piece.length) >= 2 * MAX_LINE_LENGTH) break;
  }
  return Buffer.concat(pieces);
}

/** Without a mark, UTF-16 shows as a zero in every other byte, since a table is mostly digits. */
function unmarkedUtf16(head: Buffer): string | undefined {
  const zeros = [0, 0];
  head.forEach((byte, at) => (zeros[at % 2] += byte ? 0 : 1));
  if (zeros[1] > head.length / 4 && zeros[0] < head.length / 40) return "UTF-16LE";
  if (zeros[0] > head.length / 4 && zeros[1] < head.length / 40) return "UTF-16BE";
}

function legacyEncoding(head: Buffer): string {
  const text = head.toString("latin1");
  const byDegrees = DEGREES.find(([sign]) => sign.test(text));
  if (byDegrees) return byDegrees[1];
  // Western text has its accents and signs one or two at a time: too little for statistics, and the usual case.
  if (!/[\x80-\xff]{3}|[\x80-\x9f].[\x80-\x9f]/.test(text)) return "windows-1252";
  const words = text.split(/[\r\n]+/).filter((line) => /[\x80-\xff]/.test(line));
  const guesses = chardet.analyse(Buffer.from(words.join(" ").replace(/[\d,;.]+/g, " "), "latin1"));
  const best = guesses.find(({ name }) => !name.startsWith("UTF") && iconv.encodingExists(name));
  return !best || best.name === "ISO-8859-1" ? "windows-1252" : best.name;
}

function erasedAsZeros(bytes: Buffer): Buffer {
  for (let at = bytes.indexOf(ERASED); at >= 0; at = bytes.indexOf(ERASED, at)) {
    while (bytes[at] === 0xff) bytes[at++] = 0;
  }
  return bytes;
}

/** Goes by lines, so that one line of noise neither refuses a file nor changes its encoding. */
function unmarkedEncoding(head: Buffer): Pick<TextFile, "encoding" | "guessed"> {
  const lines = head.toString("latin1").split(/[\r\n]/);
  // A logger that loses power may pad its file with zeros, so they are not counted.
  // eslint-disable-next-line no-control-regex -- no text has these
  const noise = lines.filter((line) => /[\x01-\x08]/.test(line)).join("");
  if (
    noise.length > head.length / 2 &&
    head.filter((byte) => byte > 0 && byte < 9).length > head.length / 100
  )
    throw new Failure("it is not a text file. Give a CSV export.");
  const first = Buffer.from(lines.find((line) => /[\x80-\xff]/.test(line)) ?? "", "latin1");
  // The sample may end inside a character.
  return isUtf8(first) || [1, 2, 3].some((cut) => isUtf8(head.subarray(0, head.length - cut)))
    ? { encoding: "UTF-8", guessed: false }
    : { encoding: legacyEncoding(head), guessed: true };
}

export async function openText(path: string, given?: string): Promise<TextFile> {
  let head = await firstBytes(path, false);
  const startsWith = (hex: string): boolean => head.toString("hex", 0, 4).startsWith(hex);
  const gzip = startsWith(GZIP);
  if (gzip) head = await firstBytes(path, true);
  if (WORKBOOKS.some(startsWith)) {
    throw new Failure("it is a workbook or a zip archive. Save the sheet as CSV, or unpack it.");
  }
  erasedAsZeros(head);
  const known = given ?? MARKS.find(([hex]) => startsWith(hex))?.[1] ?? unmarkedUtf16(head);
  const { encoding, guessed } = known ? { encoding: known, guessed: false } : unmarkedEncoding(head);
  const text = iconv.decode(head, encoding as iconv.Encoding);
  const [feeds, returns] = [/\n/g, /\r(?![\r\n])/g].map((end) => text.match(end)?.length ?? 0);
  return { path, gzip, encoding, guessed, endsInReturns: returns > (feeds > 1 ? 8 * feeds : feeds) };
}

/**
 * The text in pieces of whole lines. Each line ends in "\n", but for a last one that has no ending in the file.
 * A run of padding is left as two zeros, and a carriage return that may not end a line is left as it is.
 */
export async function* linesOf(file: TextFile): AsyncGenerator<string> {
  const decoder = iconv.getDecoder(file.encoding as iconv.Encoding);
  const ending = file.endsInReturns ? /\r*\n|\r/g : /\r+\n|\r+$/g;
  const whole = (text: string): string => text.replace(NO_TEXT, "").replace(ending, "\n");
  let rest = "";
  for await (const bytes of bytesOf(file.path, file.gzip)) {
    rest = (rest + decoder.write(erasedAsZeros(bytes))).replace(/\0{3,}/g, "\0\0");
    const firstEnd = rest.search(file.endsInReturns ? /[\r\n]|$/ : /\n|$/);
    if (firstEnd > MAX_LINE_LENGTH) rest = OVERLONG + rest.slice(firstEnd);
    // A final "\r" may be half of a line end.
    const lastReturn = file.endsInReturns ? rest.lastIndexOf("\r", rest.length - 2) : -1;
    const end = Math.max(rest.lastIndexOf("\n"), lastReturn) + 1;
    if (end) yield whole(rest.slice(0, end));
    rest = rest.slice(end);
  }
  rest += decoder.end() ?? "";
  if (rest) yield whole(rest);
}
