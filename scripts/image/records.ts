// Reads a store's records with the firmware's own module.
import { RECORDS_CHAIN } from "../../firmware/format/chain.ts";
import type { RecordInfo, Records, RecordsStatus, RecordValues } from "../../firmware/records/api.ts";
import { open } from "../../firmware/records/records.ts";
import type { Done, VarveError } from "../../hal/errors.ts";
import { textName } from "../export/names.ts";
import type { StoreReader } from "./store-reader.ts";

const BATCH_RECORDS = 256;

export interface StoredRecord extends RecordInfo {
  values: RecordValues;
}

export interface RecordFindings extends Partial<RecordsStatus> {
  /** Those that can be read. */
  count: number;
  /** Some are missing, or older than they should be. */
  damaged: boolean;
}

/** Gives the records by id, a batch at a time. The result is nothing if the store never had any. */
export function* storedRecords(reader: StoreReader): Generator<StoredRecord[], RecordFindings | undefined> {
  const { store, clock, log } = reader;
  if (!log.chains[RECORDS_CHAIN]) return;
  const found: RecordFindings = { count: 0, damaged: false };
  function unlessDamaged<Result>(call: (done: Done<Result>) => void): Result | undefined {
    try {
      return clock.wait(call);
    } catch (error) {
      if ((error as VarveError).code !== "DAMAGED") throw error;
      found.damaged = true;
    }
  }

  store.on("error", () => (found.damaged = true));
  const records = unlessDamaged<Records>((done) => open(store, done));
  if (!records) return found;
  for (let after = 0; ;) {
    const batch = unlessDamaged<RecordInfo[]>((done) => records.list({ after, limit: BATCH_RECORDS }, done));
    if (!batch?.length) break;
    after = batch[batch.length - 1].id;
    const whole = batch.flatMap((info) => {
      const values = unlessDamaged<RecordValues>((done) => records.read(info.id, done));
      return values ? [{ ...info, name: textName(info.name), values }] : [];
    });
    found.count += whole.length;
    yield whole;
  }
  return Object.assign(
    found,
    unlessDamaged<RecordsStatus>((done) => records.status(done)),
  );
}
