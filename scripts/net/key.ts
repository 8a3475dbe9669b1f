// A network's key on the host: its file, the copy for a board, and the base station's cipher.
import { createCipheriv, createDecipheriv, randomBytes, randomInt } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { type Cipher, TAG_BYTES } from "../../hal/ccm.ts";
import { type Identity, Stamp } from "../../hal/radio-guard.ts";
import { KeyFile, keyFileHead } from "../../hal/radio-key.ts";
import { Failure, UsageError } from "../cli/errors.ts";

export const KEY_BYTES = 16;

/** Only its owner can read the file. False, with nothing changed, if it exists already. */
export function writeNewKey(path: string): boolean {
  try {
    writeFileSync(path, `${randomBytes(KEY_BYTES).toString("hex")}\n`, { flag: "wx", mode: 0o600 });
    return true;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === "EEXIST") return false;
    throw new Failure(`Cannot write the key to ${path}: ${message}`);
  }
}

/** No message shows what the file holds. */
export function readKey(path: string): Buffer {
  let text: string;
  try {
    text = readFileSync(path, "utf8").trim();
  } catch (error) {
    throw new UsageError(
      `Cannot read the network's key: ${(error as Error).message}. ` +
        `Copy it there, or for a new network make one: varve net key ${path}`,
    );
  }
  if (!/^[0-9a-f]{32}$/i.test(text))
    throw new UsageError(`${path} is not a network's key, which is 32 hexadecimal digits from varve net key`);
  return Buffer.from(text, "hex");
}

/** The Storage file of a new installation. Its tally starts at 0, so it must go to one board, once. */
export function newKeyFile(key: Buffer): Buffer {
  const start = Buffer.alloc(KeyFile.FirstBlock);
  key.copy(start, KeyFile.Key);
  randomBytes(Stamp.InstallationBytes).copy(start, KeyFile.Installation);
  const file = Buffer.alloc(KeyFile.Bytes, 0xff);
  file.write(keyFileHead(start.toString("latin1"), 0), "latin1");
  return file;
}

export function hostCipher(key: Buffer): Cipher {
  const options = { authTagLength: TAG_BYTES };
  const bytes = (text: string): Buffer => Buffer.from(text, "latin1");
  // OpenSSL takes the null pointer of an empty buffer for another kind of call, and then makes or checks no tag.
  const pointed = (text: string): Buffer => bytes(`${text} `).subarray(0, -1);
  return {
    seal(nonce, header, text) {
      const cipher = createCipheriv("aes-128-ccm", key, bytes(nonce), options);
      cipher.setAAD(bytes(header), { plaintextLength: text.length });
      const parts = [cipher.update(pointed(text)), cipher.final(), cipher.getAuthTag()];
      return Buffer.concat(parts).toString("latin1");
    },
    open(nonce, header, sealed) {
      if (sealed.length < TAG_BYTES) return undefined;
      const decipher = createDecipheriv("aes-128-ccm", key, bytes(nonce), options);
      decipher.setAuthTag(bytes(sealed.slice(-TAG_BYTES)));
      decipher.setAAD(bytes(header), { plaintextLength: sealed.length - TAG_BYTES });
      try {
        const text = decipher.update(pointed(sealed.slice(0, -TAG_BYTES)));
        decipher.final();
        return text.toString("latin1");
      } catch {
        return undefined;
      }
    },
  };
}

/** Each run of a base station is an installation of its own, and starts at a random block, so it stores nothing. */
export function baseIdentity(key: Buffer): Identity {
  let block = randomInt(Stamp.Blocks / 2);
  return {
    cipher: hostCipher(key),
    installation: randomBytes(Stamp.InstallationBytes).toString("latin1"),
    nextBlock() {
      if (block === Stamp.Blocks)
        throw new Failure("The base station has used up its stamps. Start it again");
      return block++;
    },
  };
}
