// The files that a worker's stand-in for node:fs serves, by path.

export const CHUNK_BYTES = 16_384;
const WINDOW_BYTES = 1 << 18;
const HOLE_BYTES = 1 << 22;

export interface ReadableFile {
  readonly size: number;
  /** Fills all of `target`, which does not reach past the file's end. */
  read(target: Uint8Array, position: number): void;
}

/** Chunks that are absent read as zeros, so an image of a large card takes only the room of what it holds. */
export class MemoryFile implements ReadableFile {
  /** A chunk is replaced, never changed, so that whoever has saved it can tell. */
  constructor(
    public size = 0,
    readonly chunks = new Map<number, Uint8Array>(),
  ) {}

  read(target: Uint8Array, position: number): void {
    this.eachPart(position, target.length, (index, start, done, length) => {
      const chunk = this.chunks.get(index);
      if (chunk) target.set(chunk.subarray(start, start + length), done);
      else target.fill(0, done, done + length);
    });
  }

  write(bytes: Uint8Array, position: number): void {
    this.eachPart(position, bytes.length, (index, start, done, length) => {
      const chunk = this.chunks.get(index)?.slice() ?? new Uint8Array(CHUNK_BYTES);
      chunk.set(bytes.subarray(done, done + length), start);
      this.chunks.set(index, chunk);
    });
    this.size = Math.max(this.size, position + bytes.length);
  }

  truncate(size: number): void {
    if (size < this.size)
      this.write(new Uint8Array((CHUNK_BYTES - (size % CHUNK_BYTES)) % CHUNK_BYTES), size);
    for (const index of this.chunks.keys()) if (index * CHUNK_BYTES >= size) this.chunks.delete(index);
    this.size = size;
  }

  toBlob(): Blob {
    const zeros = new Blob([new Uint8Array(HOLE_BYTES)]);
    const parts: (Blob | Uint8Array)[] = [];
    let length = 0;
    function fillTo(end: number): void {
      for (; length < end; length = Math.min(end, length + HOLE_BYTES))
        parts.push(zeros.slice(0, end - length));
    }
    for (const [index, chunk] of [...this.chunks].sort((a, b) => a[0] - b[0])) {
      fillTo(index * CHUNK_BYTES);
      parts.push(chunk);
      length += CHUNK_BYTES;
    }
    fillTo(this.size);
    return new Blob(parts as BlobPart[]).slice(0, this.size, "application/octet-stream");
  }

  private eachPart(
    position: number,
    total: number,
    visit: (index: number, start: number, done: number, length: number) => void,
  ): void {
    for (let done = 0, length; done < total; done += length) {
      const start = (position + done) % CHUNK_BYTES;
      length = Math.min(total - done, CHUNK_BYTES - start);
      visit(Math.floor((position + done) / CHUNK_BYTES), start, done, length);
    }
  }
}

declare const FileReaderSync: new () => { readAsArrayBuffer(blob: Blob): ArrayBuffer };

/** A file that the user has chosen. It is read in place, however large it is. */
export class ChosenFile implements ReadableFile {
  readonly size: number;
  private window = new Uint8Array();
  private windowStart = 0;

  constructor(private readonly blob: Blob) {
    this.size = blob.size;
  }

  read(target: Uint8Array, position: number): void {
    if (position < this.windowStart || position + target.length > this.windowStart + this.window.length) {
      const part = this.blob.slice(position, position + Math.max(WINDOW_BYTES, target.length));
      this.window = new Uint8Array(new FileReaderSync().readAsArrayBuffer(part));
      this.windowStart = position;
    }
    const start = position - this.windowStart;
    target.set(this.window.subarray(start, start + target.length));
  }
}

export const files = new Map<string, ReadableFile>();
