import { describe, expect, it } from "vitest";
import { ccm } from "../../hal/ccm.ts";
import { seededRandom } from "../../hal/fake/random.ts";
import { hostCipher } from "../../scripts/net/key.ts";
import { AES, drawnCases, VECTOR_KEY, VECTORS } from "./ccm-cases.ts";

const ciphers = { board: ccm(AES, VECTOR_KEY), host: hostCipher(Buffer.from(VECTOR_KEY, "latin1")) };
const flipped = (text: string, at: number) =>
  text.slice(0, at) + String.fromCharCode(text.charCodeAt(at) ^ 1) + text.slice(at + 1);

describe.each(Object.entries(ciphers))("the %s's AES-CCM", (_, cipher) => {
  it("gives the published vectors", () => {
    for (const { nonce, header, text, sealed } of VECTORS) {
      expect(cipher.seal(nonce, header, text)).toBe(sealed);
      expect(cipher.open(nonce, header, sealed)).toBe(text);
    }
  });

  it("refuses any change, to an empty text's tag too", () => {
    const { nonce, header } = VECTORS[0];
    for (const text of ["", VECTORS[0].text]) {
      const parts = [nonce, header, cipher.seal(nonce, header, text)];
      parts.forEach((part, which) => {
        for (let at = 0; at < part.length; at++)
          expect(cipher.open(...parts.with(which, flipped(part, at)))).toBeUndefined();
      });
      for (let length = 0; length < parts[2].length; length++)
        expect(cipher.open(nonce, header, parts[2].slice(0, length))).toBeUndefined();
    }
  });
});

it("the board's and Node's agree at every length", () => {
  for (const { nonce, header, text } of drawnCases(seededRandom(1))) {
    const sealed = ciphers.host.seal(nonce, header, text);
    expect(ciphers.board.seal(nonce, header, text)).toBe(sealed);
    expect([ciphers.board.open(nonce, header, sealed), ciphers.host.open(nonce, header, sealed)]).toEqual([
      text,
      text,
    ]);
  }
});

it.each(["CBC", "ECB"])("seals nothing when Espruino has no memory for %s", (failing) => {
  const encrypt = (blocks, key, options) =>
    options.mode === failing ? undefined : AES.encrypt(blocks, key, options);
  const { nonce, header, text } = VECTORS[0];
  expect(() => ccm({ encrypt }, VECTOR_KEY).seal(nonce, header, text)).toThrow("AES failed");
});
