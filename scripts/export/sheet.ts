// Builds output as bytes. For millions of rows that is twice as quick as joining strings and encoding them.
import { type TimeForm, valueText } from "./cells.ts";

const DAY_MS = 86_400_000;
/** More than any number or time takes. */
const CELL_BYTES = 40;
const ZERO = 48;
const [MINUS, POINT, COMMA, COLON, SPACE, ZULU] = Buffer.from("-.,: Z");
const IN_UTC: TimeForm = {};
/** Exact, which `10 ** digits` need not be. */
const SCALES = Float64Array.from({ length: 23 }, (_, digits) => Number(`1e${digits}`));
/** The two characters of 00 to 99, as one big-endian number. */
const PAIRS = Uint16Array.from(
  { length: 100 },
  (_, n) => 256 * (ZERO + Math.floor(n / 10)) + ZERO + (n % 10),
);

const viewOf = (bytes: Buffer): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

export class Sheet {
  length = 0;
  private buffer = Buffer.alloc(4 * CELL_BYTES);
  private view = viewOf(this.buffer);
  /** Past this length, one more cell may not fit. */
  private limit = 3 * CELL_BYTES;
  private dayMs = -Infinity;
  /** That day's date and the "T", padded to 16 bytes. */
  private date = viewOf(Buffer.alloc(16));
  private dateBytes = 0;
  /** What ended the last time that was written in a zone. */
  private suffix?: { zone: TimeForm["zone"]; offsetMs: number; bytes: Buffer };

  private grow(bytes = 0): void {
    this.buffer = Buffer.concat([this.buffer], 2 * (this.length + bytes + CELL_BYTES));
    this.view = viewOf(this.buffer);
    this.limit = this.buffer.length - CELL_BYTES;
  }

  byte(byte: number): void {
    if (this.length > this.limit) this.grow();
    this.buffer[this.length++] = byte;
  }

  bytes(bytes: Uint8Array): void {
    const count = bytes.length;
    if (this.length + count > this.limit) this.grow(count);
    const { buffer, length } = this;
    for (let i = 0; i < count; i++) buffer[length + i] = bytes[i];
    this.length += count;
  }

  text(text: string): void {
    if (this.length + 3 * text.length > this.limit) this.grow(3 * text.length);
    this.length += this.buffer.write(text, this.length);
  }

  /** As `valueText`. `point` is the byte of the decimal mark. */
  value(value: number, digits: number, point = POINT): void {
    const scaled = Math.abs(value) * SCALES[digits] + 0.5;
    if (!(scaled < 2 ** 31))
      return this.text(valueText(value, digits).replace(".", String.fromCharCode(point)));
    if (this.length > this.limit) this.grow();
    const { buffer } = this;
    let at = this.length;
    let number = scaled | 0;
    let count = digits + 1;
    while (number >= SCALES[count]) count++;
    // Written in any case, and covered if the value has no sign: a branch on noise is costly.
    buffer[at] = MINUS;
    this.length = at += Number(value < 0) + count + (digits ? 1 : 0);
    for (let place = 1; place <= count; place++) {
      const rest = (number / 10) | 0;
      buffer[--at] = ZERO + number - 10 * rest;
      number = rest;
      if (place === digits) buffer[--at] = point;
    }
  }

  private startDay(timeMs: number): void {
    this.dayMs = Math.floor(timeMs / DAY_MS) * DAY_MS;
    const date = new Date(this.dayMs).toISOString().slice(0, -"00:00:00.000Z".length);
    this.date = viewOf(Buffer.from(date.padEnd(16)));
    this.dateBytes = date.length;
  }

  /** Without a form, as `timeText`. */
  time(instantMs: number, { zone, plain, fractions, comma } = IN_UTC): void {
    const offsetMs = zone ? zone.offsetMs(instantMs) : 0;
    const timeMs = instantMs + offsetMs;
    if (timeMs < this.dayMs || timeMs >= this.dayMs + DAY_MS) this.startDay(timeMs);
    if (this.length > this.limit) this.grow();
    const { view, date, length } = this;
    for (let i = 0; i < 16; i += 4) view.setUint32(length + i, date.getUint32(i));
    const ms = (timeMs - this.dayMs) | 0;
    const seconds = (ms / 1000) | 0;
    const minutes = (seconds / 60) | 0;
    const hours = (minutes / 60) | 0;
    const fraction = ms - 1000 * seconds;
    let at = length + this.dateBytes;
    if (plain) view.setUint8(at - 1, SPACE);
    view.setUint16(at, PAIRS[hours]);
    view.setUint8(at + 2, COLON);
    view.setUint16(at + 3, PAIRS[minutes - 60 * hours]);
    view.setUint8(at + 5, COLON);
    view.setUint16(at + 6, PAIRS[seconds - 60 * minutes]);
    at += 8;
    if (fraction || fractions) {
      view.setUint8(at, comma ? COMMA : POINT);
      view.setUint16(at + 1, PAIRS[(fraction / 10) | 0]);
      view.setUint8(at + 3, ZERO + (fraction % 10));
      at += 4;
    }
    this.length = at;
    if (plain) return;
    if (!zone) return view.setUint8(this.length++, ZULU);
    if (this.suffix?.zone !== zone || this.suffix.offsetMs !== offsetMs)
      this.suffix = { zone, offsetMs, bytes: Buffer.from(zone.suffix(offsetMs)) };
    this.bytes(this.suffix.bytes);
  }

  /** Empties the sheet, and returns what it held. */
  take(): Buffer {
    const held = Buffer.from(this.buffer.subarray(0, this.length));
    this.length = 0;
    return held;
  }
}
