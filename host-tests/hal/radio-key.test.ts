import { describe, expect, it } from "vitest";
import { seededRandom } from "../../hal/fake/random.ts";
import { keyFileHead, storedIdentity } from "../../hal/radio-key.ts";
import { AES } from "./ccm-cases.ts";
import { Cut, KeyStorage } from "./key-storage.ts";

const KEY = Buffer.alloc(16, 9);
const boot = (storage: KeyStorage) => storedIdentity(storage, AES).nextBlock();

describe("a board's tally of blocks", () => {
  it("counts boots, and makes a new file for each 56", () => {
    const storage = new KeyStorage(KEY);
    const { installation } = storedIdentity(storage, AES);
    expect(Array.from({ length: 200 }, () => boot(storage))).toEqual([...Array(200).keys()]);
    expect([storage.made, storage.files.size]).toEqual([3, 1]);
    expect(storedIdentity(storage, AES).installation).toBe(installation);
  });

  it("only ever rises, and keeps the key, wherever the power is cut", () => {
    const random = seededRandom(1);
    const storage = new KeyStorage(KEY, random);
    let [last, cuts] = [-1, 0];
    for (let boots = 0; boots < 6000; boots++) {
      storage.changesToCut = 1 + Math.floor(4 * random());
      try {
        const block = boot(storage);
        expect(block).toBeGreaterThan(last);
        last = block;
        // So losing a file can never bring back an older tally.
        expect(storage.files.size).toBe(1);
      } catch (error) {
        if (!(error instanceof Cut)) throw error;
        cuts++;
      }
    }
    expect(Math.min(cuts, last)).toBeGreaterThan(1000);
    expect(storage.made).toBeGreaterThan(last / 56 + 10);
  });

  it("gives no block when its file is gone, damaged, used up or does not take a write", () => {
    const changed = (change: (storage: KeyStorage, file: Buffer) => unknown) => () => {
      const storage = new KeyStorage(KEY);
      change(storage, storage.files.get("varve-secret-net0")!);
      boot(storage);
    };
    expect(changed((storage) => storage.files.clear())).toThrow(
      "NOT_FOUND: the network's key. Run varve flash",
    );
    for (let at = 0; at < 32; at++) expect(changed((_, file) => (file[at] ^= 4))).toThrow("NOT_FOUND");
    expect(changed((storage) => (storage.write = () => {}))).toThrow("DAMAGED");
    expect(changed((storage, file) => (file.fill(0, 32), (storage.write = () => {})))).toThrow("DAMAGED");
    expect(
      changed((_, file) => file.write(keyFileHead(file.toString("latin1", 0, 24), 2 ** 20), "latin1")),
    ).toThrow("DAMAGED");
  });
});
