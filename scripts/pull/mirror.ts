// `pull --image`: a local image that is the board's store, page for page.
import { FIRST_LOG_CHAIN, JOURNAL_CHAIN } from "../../firmware/format/chain.ts";
import { type ChainInfo, chainsOf, infoOf, locate, positionOf } from "../../firmware/store/inspect.ts";
import { VirtualClock } from "../../hal/fake/clock.ts";
import { Failure } from "../cli/errors.ts";
import { chipFor, type Image, loadImage, saveImage } from "../image/file.ts";
import { mountImage, type StoreReader } from "../image/store-reader.ts";
import type { Pages, Snapshot } from "../link/snapshot.ts";

/** The image as the last pull left it. It stays so until `save`. */
export class Mirror {
  private readonly image: Image;
  private readonly held?: StoreReader;

  constructor(private readonly path: string) {
    this.image = loadImage(path, new VirtualClock());
    try {
      if (!this.image.isNew) this.held = mountImage(this.image.chip, path);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Fails unless the board's store grew out of the image's. */
  check({ storeId, outline }: Snapshot): void {
    if (!this.held) return;
    const { id } = this.held.store.status();
    const isAhead = ({ id, stream, seq }: ChainInfo): boolean =>
      id >= FIRST_LOG_CHAIN &&
      id % 2 === 0 &&
      seq > (outline.log.streams.map(positionOf).find((own) => own.id === stream)?.seq ?? 0);
    if (id === storeId && !chainsOf(this.held.log).some(isAhead)) return;
    const cause =
      id === storeId
        ? "holds rows that the board's store never had"
        : `is of store ${id}, but the board has store ${storeId}`;
    throw new Failure(
      `${this.path} ${cause}: a different chip, or one that has been cleared. Give --image another file`,
    );
  }

  /** Whether it has the page as that will stay. */
  holds(id: number, ordinal: number): boolean {
    const chain = this.held?.log.chains[id] && infoOf(this.held.log.chains[id]);
    const growing = id === JOURNAL_CHAIN && this.image.chip.medium === "nor" ? 1 : 0;
    return !!chain && ordinal >= chain.first && ordinal < chain.tail - growing;
  }

  page(id: number, ordinal: number): Uint8Array | undefined {
    if (!this.holds(id, ordinal)) return undefined;
    const volume = this.held!.log;
    const number = locate(volume, volume.chains[id], ordinal);
    return number < 0 ? undefined : this.image.chip.peek(number);
  }

  save(snapshot: Snapshot, pages: Pages): void {
    const { pageBytes, pagesPerBlock } = snapshot.geometry;
    const { peek, usedBlocks } = snapshot.replica(pages);
    const chip = chipFor(snapshot.geometry, new VirtualClock());
    const { cellBytes, erasedByte } = chip.cells;
    const pageCells = Math.max(1, pageBytes / cellBytes);
    chip.cells.source = {
      cellCount: usedBlocks * pagesPerBlock * pageCells,
      // It is asked for whole pages.
      read(first, count) {
        const bytes = new Uint8Array(count * cellBytes).fill(erasedByte);
        for (let cell = 0; cell < count; cell += pageCells)
          bytes.set(peek((first + cell) / pageCells) ?? [], cell * cellBytes);
        return bytes;
      },
    };
    saveImage(chip, this.path);
  }

  close(): void {
    this.image.close();
  }
}
