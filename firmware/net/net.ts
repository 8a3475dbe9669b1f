// @module varve-net optional public
// A node of a storage network, after DYSTO. docs/networks.md is the manual.
import { boardPlatform } from "../../hal/board-platform.ts";
import { fault } from "../../hal/errors.ts";
import type { Platform } from "../../hal/platform.ts";
import { Address, type Radio } from "../../hal/radio.ts";
import type { Stream } from "../api.ts";
import { createNode, type NetNode } from "./node.ts";
import { byThreshold } from "./sensor.ts";

const LEAST_FRAME_BYTES = 80;

/** `stream` is for the network alone, and has the channels `{ sensor: {}, value: { step: 0.001 } }`. */
export function join(stream: Stream, radio: Radio, options?: { platform?: Platform }): NetNode {
  if (radio.id === Address.Base) throw fault("BAD_ARGUMENT", "id 0 is the base station's");
  if (radio.frameBytes < LEAST_FRAME_BYTES) throw fault("BAD_ARGUMENT", "frameBytes " + radio.frameBytes);
  return createNode(stream, radio, (options && options.platform) || boardPlatform(), byThreshold, true);
}
