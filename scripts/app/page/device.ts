/** A board that the user has chosen. It can be opened again after its link has dropped, without asking again. */
export interface Device {
  name: string;
  /** `onEnd` is called at most once, and not after `close`. */
  open(onData: (bytes: Uint8Array) => void, onEnd: (cause: string) => void): Promise<Wire>;
  /** Only the demo logger has this. */
  dropLink?(): void;
}

export interface Wire {
  /** Takes any number of bytes at any time, and sends them in order. */
  write(bytes: Uint8Array): void;
  /** Never fails. */
  close(): Promise<void>;
}
