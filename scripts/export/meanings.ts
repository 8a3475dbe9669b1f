// A channel whose unit or labels have changed is several columns: 3 V and 3,000 mV must never be mixed.
import type { ChannelInfo } from "./source.ts";

export type Meaning = Pick<ChannelInfo, "name" | "unit" | "labels">;

/** Labels that were added at the end, or taken from it, leave the others their places. */
export const labelsAgree = (one: string[] = [], other: string[] = []): boolean =>
  one.every((label, place) => place >= other.length || label === other[place]);

/** A unit that is given for the first time only says what the values always were. */
const continues = (earlier: Meaning, { name, unit, labels }: Meaning): boolean =>
  earlier.name === name && (!earlier.unit || earlier.unit === unit) && labelsAgree(earlier.labels, labels);

/**
 * The column of each channel in each of a stream's schemas, which are oldest first. The first meaning keeps the
 * channel's name. A later schema never changes an earlier one's columns, so a pulled file's stay as they are.
 */
export function columnNames(schemas: Meaning[][]): string[][] {
  const columns = new Map<string, Meaning>();

  function newName({ name, unit }: Meaning): string {
    const first = columns.get(name);
    const base = unit && first?.name === name && first.unit !== unit ? `${name}_${unit}` : name;
    let unused = base;
    for (let n = 2; columns.has(unused); n++) unused = `${base}_${n}`;
    return unused;
  }

  return schemas.map((channels) =>
    channels.map((channel) => {
      const [name, earlier] = [...columns].find(([, known]) => continues(known, channel)) ?? [
        newName(channel),
      ];
      const isLonger = (channel.labels?.length ?? 0) > (earlier?.labels?.length ?? 0);
      columns.set(name, { ...channel, labels: isLonger ? channel.labels : earlier?.labels });
      return name;
    }),
  );
}
