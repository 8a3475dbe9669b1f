// A file of the worker's that outlasts it, on the shelf.
import { files, MemoryFile } from "../node/files.ts";
import { type Change, change, shelf, under } from "../shelf.ts";

const isSame = (one: Uint8Array, other?: Uint8Array): boolean =>
  one === other || (!!other && !Buffer.compare(one, other));

export class KeptFile {
  private constructor(
    private readonly owner: string,
    readonly path: string,
    private saved: Map<number, Uint8Array>,
  ) {}

  /** Puts it at `path` as the shelf has it, or removes what is there if the shelf has none. */
  static async load(owner: string, path: string): Promise<KeptFile> {
    const transaction = (await shelf()).transaction(["sizes", "chunks"]);
    const [size, keys, chunks] = await Promise.all([
      transaction.objectStore("sizes").get([owner, path]),
      transaction.objectStore("chunks").getAllKeys(under(owner, path)),
      transaction.objectStore("chunks").getAll(under(owner, path)),
    ]);
    const saved = new Map(keys.map(([, , index], i) => [index, chunks[i]]));
    if (size === undefined) files.delete(path);
    else files.set(path, new MemoryFile(size, new Map(saved)));
    return new KeptFile(owner, path, saved);
  }

  /** Writes the chunks that have changed, in one transaction with `more`. One call at a time. */
  static async save(kept: KeptFile[], more: (all: Change) => Promise<unknown>[] = () => []): Promise<void> {
    const copies = kept.map(({ path }) => {
      const file = files.get(path) as MemoryFile | undefined;
      return file && new MemoryFile(file.size, new Map(file.chunks));
    });
    await change((all) => [...kept.flatMap((one, i) => one.write(all, copies[i])), ...more(all)]);
    kept.forEach((one, i) => (one.saved = copies[i]?.chunks ?? new Map()));
  }

  private write(all: Change, file: MemoryFile | undefined): Promise<unknown>[] {
    const { owner, path, saved } = this;
    const [sizes, chunks] = [all.objectStore("sizes"), all.objectStore("chunks")];
    if (!file) return [sizes.delete([owner, path]), chunks.delete(under(owner, path))];
    const gone = [...saved.keys()].filter((index) => !file.chunks.has(index));
    const changed = [...file.chunks].filter(([index, chunk]) => !isSame(chunk, saved.get(index)));
    return [
      sizes.put(file.size, [owner, path]),
      ...gone.map((index) => chunks.delete([owner, path, index])),
      ...changed.map(([index, chunk]) => chunks.put(chunk, [owner, path, index])),
    ];
  }
}
