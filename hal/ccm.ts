// @module varve-keyed optional
// AES-CCM as RFC 3610 defines it, with a nonce of 13 bytes, a header of 8 and a tag of 8. It is made of Espruino's
// CBC and ECB modes: a Pico has no CCM, and Espruino's CTR mode ignores the nonce.
import { type Bytes, E } from "./natives.ts";

/** Holds one key. A nonce must never be given to `seal` twice. Either call may throw for lack of memory. */
export interface Cipher {
  /** The encrypted text, then a tag over the header and the text. */
  seal(nonce: Bytes, header: Bytes, text: Bytes): Bytes;
  /** The text, or nothing if the tag is wrong. */
  open(nonce: Bytes, header: Bytes, sealed: Bytes): Bytes | undefined;
}

/**
 * Espruino's `AES`. CBC starts from zeros. Without contiguous memory it prints an error and returns nothing.
 * @public
 */
export interface Aes {
  encrypt(blocks: Bytes, key: Bytes, options: { mode: "CBC" | "ECB" }): ArrayBuffer | undefined;
}

export const TAG_BYTES = 8;
const BLOCK_BYTES = 16;
const ZEROS = "\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0";
/** The first byte of the MAC's first block, and of each counter block. They encode the three sizes above. */
const MAC_FLAGS = "\x59";
const COUNTER_FLAGS = "\x01";
/** The last byte of each counter block: the tag's, then those of the longest text. */
const BLOCK_NUMBERS = "\x00\x01\x02\x03\x04\x05\x06\x07\x08\x09\x0a\x0b\x0c\x0d\x0e\x0f\x10";

/** Texts are shorter than 256 bytes. */
export function ccm(aes: Aes, key: Bytes): Cipher {
  /** @resident */
  function encrypt(blocks: Bytes, mode: "CBC" | "ECB"): ArrayBuffer {
    const output = aes.encrypt(blocks + ZEROS.substr(0, -blocks.length & 15), key, { mode: mode });
    // Taken for zeros, it would leave the text in the clear.
    if (!output) throw new Error("AES failed");
    return output;
  }

  /** @resident */
  function mac(nonce: Bytes, header: Bytes, text: Bytes): Bytes {
    const first = MAC_FLAGS + nonce + String.fromCharCode(0, text.length, 0, 8);
    const chain = E.toString(encrypt(first + header + "\0\0\0\0\0\0" + text, "CBC"));
    return chain.substr(-BLOCK_BYTES, TAG_BYTES);
  }

  /**
   * Encrypts or decrypts. The key stream's first block is for the tag, which comes first in the result.
   * @resident
   */
  function mask(nonce: Bytes, tag: Bytes, text: Bytes): Bytes {
    const length = BLOCK_BYTES + text.length;
    const counter = COUNTER_FLAGS + nonce + "\0";
    const counters =
      counter +
      BLOCK_NUMBERS.substr(0, (length + 15) >> 4)
        .split("")
        .join(counter);
    const words = new Int32Array(encrypt(counters, "ECB"));
    const given = new Int32Array(E.toArrayBuffer(tag + tag + text + "\0\0\0"), 0, (length + 3) >> 2);
    for (let at = given.length; at--;) words[at] ^= given[at];
    return E.toString(words.buffer).substr(0, length);
  }

  return {
    seal(nonce, header, text) {
      const masked = mask(nonce, mac(nonce, header, text), text);
      return masked.substr(BLOCK_BYTES) + masked.substr(0, TAG_BYTES);
    },
    open(nonce, header, sealed) {
      if (sealed.length < TAG_BYTES) return;
      const bare = mask(nonce, sealed.substr(-TAG_BYTES), sealed.substr(0, sealed.length - TAG_BYTES));
      const text = bare.substr(BLOCK_BYTES);
      if (bare.substr(0, TAG_BYTES) === mac(nonce, header, text)) return text;
    },
  };
}
