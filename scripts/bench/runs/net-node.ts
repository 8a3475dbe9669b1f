import { storageBytes } from "../../build/storage-file.ts";
import { ramMeasure } from "../../engine/interpreter.ts";
import { KEY_BYTES } from "../../net/key.ts";
import type { Benchmark, Figure } from "../figure.ts";
import { frameSlices } from "../net/node-slices.ts";
import { nodeFiles, peakVariables } from "../net/real-node.ts";

async function slices(name: string, key: Buffer | undefined, hasLog: boolean): Promise<Figure[]> {
  const byKind = await frameSlices(key, hasLog);
  return Object.entries({ ...byKind, longest: Math.max(...Object.values(byKind)) }).map(([kind, value]) => ({
    name: `${name}.${kind}`,
    value,
    unit: "loop turns",
  }));
}

async function figures(prefix: string, key?: Buffer): Promise<Figure[]> {
  const { size, unit } = ramMeasure();
  const sizes = [
    { name: `${prefix}storage`, value: storageBytes(await nodeFiles(1, 9600, key)), unit: "B" },
    { name: `${prefix}peak`, value: await peakVariables(size, key), unit },
  ];
  if (size !== "roomy") return sizes;
  return [
    ...sizes,
    ...(await slices(`${prefix}slice`, key, false)),
    ...(await slices(`${prefix}sliceWithLog`, key, true)),
  ];
}

export const run: Benchmark = async () => [
  ...(await figures("")),
  ...(await figures("keyed.", Buffer.alloc(KEY_BYTES))),
];
