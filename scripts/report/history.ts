// One stream's past, as the charts take it: from an image, or from the rows that the field page has kept.
import type { QueryOptions } from "../../firmware/api.ts";
import { streamAsText, textName } from "../export/names.ts";
import { drain, type StreamInfo } from "../export/source.ts";
import { rollUps, rowsWithBoots } from "../image/history.ts";
import type { StoreReader } from "../image/store-reader.ts";
import type { ChannelTraits } from "./content.ts";
import type { Band } from "./plot.ts";

export type TimeSpan = Required<Pick<QueryOptions, "from" | "to">>;
/** `cells` has one number for each channel, and is used again for the next row. */
export type RowVisitor = (time: number, cells: ArrayLike<number>, boot: number, bytes?: Uint8Array) => void;

/** Names are text. */
export interface History {
  name: string;
  channels: ChannelTraits[];
  /** Its rows are raw bytes, or with `text` notes. */
  bytes: boolean;
  text?: boolean;
  /** Its times before 2004 are real. */
  dated?: boolean;
  /** Those that are still rows, and those in roll-ups. */
  count(span: TimeSpan): Promise<number>;
  rollUps(span: TimeSpan): Promise<Band[]>;
  /** In write order. */
  eachRow(span: TimeSpan, visit: RowVisitor): Promise<void>;
}

export function imageHistory(reader: StoreReader, stream: StreamInfo): History {
  const names = stream.channels.map(({ name }) => name);
  return {
    ...streamAsText(stream),
    async count(span) {
      let total = 0;
      await drain(reader.summaries(stream.name, span), ({ rows }) => (total = rows));
      return total;
    },
    async rollUps(span) {
      const bands: Band[] = [];
      await drain(rollUps(reader, stream.name, span), (rollUp) => {
        const channels = Object.entries(rollUp.channels).map(([name, totals]) => [textName(name), totals]);
        bands.push({ ...rollUp, channels: Object.fromEntries(channels) });
      });
      return bands;
    },
    async eachRow(span, visit) {
      const cells = new Float64Array(names.length);
      await drain(rowsWithBoots(reader, stream.name, span), ([{ time, values, bytes }, boot]) => {
        for (let i = 0; i < names.length; i++) {
          const value = values[names[i]];
          cells[i] = typeof value === "number" ? value : NaN;
        }
        visit(time, cells, boot, bytes);
      });
    },
  };
}
