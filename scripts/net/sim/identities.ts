// The keys of simulated stations.
import { type Cipher, TAG_BYTES } from "../../../hal/ccm.ts";
import { seededRandom } from "../../../hal/fake/random.ts";
import { E } from "../../../hal/natives.ts";
import { Address } from "../../../hal/radio.ts";
import { type Identity, Stamp } from "../../../hal/radio-guard.ts";

/** As real ones do, a node keeps its installation across boots, and the base station has a new one at each start. */
export function installations(cipher: Cipher, seed: number): (id: number) => Identity {
  const random = seededRandom(seed);
  const nodes = new Map<number, Identity>();
  return (id) => {
    let block = 0;
    const identity = nodes.get(id) ?? {
      cipher,
      installation: E.toString(Array.from({ length: Stamp.InstallationBytes }, () => 256 * random())),
      nextBlock: () => block++,
    };
    if (id !== Address.Base) nodes.set(id, identity);
    return identity;
  };
}

const BLANK_TAG = "\0".repeat(TAG_BYTES);

/** Takes the room of the real cipher, and hides nothing. It is for large fields where only frames are counted. */
export const SIZE_ONLY: Cipher = {
  seal: (_nonce, _header, text) => text + BLANK_TAG,
  open: (_nonce, _header, sealed) => sealed.slice(0, -TAG_BYTES),
};
