import { storageBytes } from "../../build/storage-file.ts";
import { ramMeasure } from "../../engine/interpreter.ts";
import { KEY_BYTES } from "../../net/key.ts";
import type { Benchmark, Figure } from "../figure.ts";
import { frameSlices } from "../net/node-slices.ts";
import { nodeFiles, peakVariables } from "../net/real-node.ts";

async function figures(prefix: string, key?: Buffer): Promise<Figure[]> {
  const { size, unit } = ramMeasure();
  const slices = size === "roomy" ? Object.entries(await frameSlices(key)) : [];
  if (slices.length) slices.push(["longest", Math.max(...slices.map(([, turns]) => turns))]);
  return [
    { name: `${prefix}storage`, value: storageBytes(await nodeFiles(1, 9600, key)), unit: "B" },
    { name: `${prefix}peak`, value: await peakVariables(size, key), unit },
    ...slices.map(([kind, value]) => ({ name: `${prefix}slice.${kind}`, value, unit: "loop turns" })),
  ];
}

export const run: Benchmark = async () => [
  ...(await figures("")),
  ...(await figures("keyed.", Buffer.alloc(KEY_BYTES))),
];
