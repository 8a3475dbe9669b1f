// The pages that a pull has fetched and has yet to deliver. A later pull goes on from them.
import * as fs from "node:fs";
import { pack } from "../../firmware/runtime/numbers.ts";
import { frame, frameEnd, openPage } from "../../firmware/store/inspect.ts";
import { E } from "../../hal/natives.ts";
import { writing } from "../export/disk-failure.ts";

/** More than a page and its record's own list. */
const LONGEST_RECORD = 4096;

const enum Field {
  Store,
  Chain,
  Ordinal,
  /** 0 for the journal's newest page on NOR, which may still grow. */
  IsFinal,
}

export class Spool {
  private readonly descriptor: number;
  private readonly places = new Map<string, { offset: number; length: number; isFinal: boolean }>();
  private length = 0;

  /** Keeps the file's sound records, if they are of this store. */
  constructor(
    private readonly path: string,
    private readonly storeId: number,
  ) {
    this.descriptor = fs.openSync(path, "a+");
    while (this.index(this.bytesAt(this.length, LONGEST_RECORD)));
    fs.ftruncateSync(this.descriptor, this.length);
  }

  isFinal(chain: number, ordinal: number): boolean {
    return !!this.places.get(`${chain} ${ordinal}`)?.isFinal;
  }

  get(chain: number, ordinal: number): Buffer | undefined {
    const place = this.places.get(`${chain} ${ordinal}`);
    return place && this.bytesAt(place.offset, place.length);
  }

  add(chain: number, ordinal: number, isFinal: boolean, bytes: Buffer): void {
    const list = pack([this.storeId, chain, ordinal, Number(isFinal)]);
    const record = Buffer.from(E.toString(frame(list, bytes)), "latin1");
    writing(this.path, () => fs.writeFileSync(this.descriptor, record));
    this.index(record);
  }

  close(isDone: boolean): void {
    fs.closeSync(this.descriptor);
    if (isDone || !this.length) fs.rmSync(this.path);
  }

  private index(bytes: Buffer): boolean {
    const record = openPage(bytes);
    const list = record?.header;
    if (!record || !list || list[Field.Store] !== this.storeId) return false;
    const place = {
      offset: this.length + record.at,
      length: record.bytes.length - record.at,
      isFinal: !!list[Field.IsFinal],
    };
    this.places.set(`${list[Field.Chain]} ${list[Field.Ordinal]}`, place);
    this.length += frameEnd(record);
    return true;
  }

  private bytesAt(offset: number, length: number): Buffer {
    const bytes = Buffer.alloc(length);
    return bytes.subarray(0, fs.readSync(this.descriptor, bytes, 0, length, offset));
  }
}
