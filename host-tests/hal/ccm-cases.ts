// RFC 3610's packet vectors 1 and 2, and Node's AES in the shape of Espruino's.
import { createCipheriv } from "node:crypto";

const hex = (text: string) => Buffer.from(text.replaceAll(" ", ""), "hex").toString("latin1");
const counting = (from: number, length: number) =>
  String.fromCharCode(...Array.from({ length }, (_, at) => from + at));

export const VECTOR_KEY = counting(0xc0, 16);
export const VECTORS = [
  {
    nonce: hex("00000003 020100A0 A1A2A3A4 A5"),
    header: counting(0, 8),
    text: counting(8, 23),
    sealed: hex("588C979A 61C663D2 F066D0C2 C0F98980 6D5F6B61 DAC384 17E8D12C FDF926E0"),
  },
  {
    nonce: hex("00000004 030201A0 A1A2A3A4 A5"),
    header: counting(0, 8),
    text: counting(8, 24),
    sealed: hex("72C91A36 E135F8CF 291CA894 085C87E3 CC15C439 C9E43A3B A091D56E 10400916"),
  },
];

export const AES = {
  encrypt(blocks: string, key: string, { mode }: { mode: string }) {
    const iv = mode === "CBC" ? Buffer.alloc(16) : null;
    const cipher = createCipheriv(`aes-128-${mode}`, Buffer.from(key, "latin1"), iv).setAutoPadding(false);
    return Uint8Array.from(Buffer.concat([cipher.update(blocks, "latin1"), cipher.final()])).buffer;
  },
};

/** One of each length that a frame can have. */
export function drawnCases(random: () => number) {
  const draw = (length: number) => String.fromCharCode(...Array.from({ length }, () => 256 * random()));
  return Array.from({ length: 93 }, (_, length) => ({
    nonce: draw(13),
    header: draw(8),
    text: draw(length),
  }));
}
