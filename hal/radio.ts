import type { Bytes } from "./natives.ts";

export const enum Address {
  Base = 0,
  /** Nodes are numbered from 1 to this. */
  Last = 8191,
  Everyone = 16383,
}

/** Added to the address of a frame that carries no message. With a key, its payload is the stamp of the frame that it answers. */
export const enum Mark {
  Ack = 0x8000,
  /** "I cannot tell whether that frame was new", and the reply which shows that its sender is there now. */
  Challenge = 0x4000,
  Proof = 0xc000,
}

/** Since the radio was connected. */
export interface RadioCounts {
  /** Sends to one station that it never acknowledged. */
  failed: number;
  /** Frames that were dropped: cut short or with a wrong checksum; heard before; of another network. */
  malformed: number;
  repeated: number;
  foreign: number;
  /** Only with a key. Frames that were dropped: not sealed with it; used before; not yet known to be new. */
  forged?: number;
  replayed?: number;
  unproven?: number;
}

/** What a driver puts each frame through, where the network has a key. `to` is the address with any `Mark`. */
export interface Guard {
  /** What `seal` adds to a payload, and how much of that is the stamp, which comes first. */
  addedBytes: number;
  stampBytes: number;
  /** Call it for each attempt, and send in the order of the calls. Nothing if memory or Storage has failed. */
  seal(to: number, serial: number, payload: Bytes): Bytes | undefined;
  /** The payload of a message or an acknowledgement that is authentic and new. The guard deals with all else. */
  open(from: number, to: number, serial: number, body: Bytes): Bytes | undefined;
}

/** What a driver gives its guard. */
export interface GuardedLink {
  id: number;
  network: number;
  counts: RadioCounts;
  /** Seals and sends once. Where `othersToo` may be answering the same frame, it waits for a random time first. */
  answer(to: number, payload: Bytes, othersToo: boolean): void;
}

/** Carries short frames to the stations in range. */
export interface Radio {
  /** This station's address. */
  readonly id: number;
  /** The longest payload. A network needs 80 or more. */
  readonly frameBytes: number;
  /** How long the longest frame takes to reach a neighbour. The network paces itself by this. */
  readonly frameMs: number;
  readonly counts: RadioCounts;
  /**
   * Sends to one station and retries until it acknowledges, or once to `Address.Everyone`. `done` never runs
   * before the call has returned, and the caller waits for it before the next send. A frame that was not
   * acknowledged may still have arrived. Throws BAD_ARGUMENT if the payload is too long.
   */
  send(to: number, payload: Bytes, done: (acknowledged: boolean) => void): void;
  /** Assigned by the user. Called with intact frames for this station or for everyone, now and then twice. */
  onFrame?: (from: number, payload: Bytes) => void;
}
