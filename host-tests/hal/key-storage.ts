// Espruino's Storage as a map, with a power cut that can tear any write.
import { newKeyFile } from "../../scripts/net/key.ts";

export class Cut extends Error {}

export class KeyStorage {
  readonly files = new Map<string, Buffer>();
  /** The power goes during the change that brings this to 0. */
  changesToCut = Infinity;
  made = 0;

  constructor(
    key: Buffer,
    private readonly random: () => number = () => 0,
  ) {
    this.files.set("varve-secret-net0", newKeyFile(key));
  }

  read(name: string) {
    return this.files.get(name)?.toString("latin1");
  }

  write(name: string, data: string, offset: number, size?: number) {
    if (!offset) this.files.set(name, Buffer.alloc(size!, 0xff));
    if (!offset) this.made++;
    const part = this.files.get(name)!.subarray(offset, offset + data.length);
    if (part.some((byte) => byte !== 0xff)) throw new Error("File already written with different data");
    const isCut = !--this.changesToCut;
    const whole = isCut ? Math.floor(this.random() * (data.length + 1)) : data.length;
    part.write(data.slice(0, whole), "latin1");
    if (whole < data.length)
      part[whole] = data.charCodeAt(whole) | (this.random() < 0.5 ? 255 : 256 * this.random());
    if (isCut) throw new Cut();
  }

  erase(name: string) {
    if (this.files.has(name) && !--this.changesToCut) throw new Cut();
    this.files.delete(name);
  }
}
