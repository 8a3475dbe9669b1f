import type { Connection } from "./connection.ts";
import type { Live } from "./live.ts";

/** The ways from one screen to another. Leaving a logger's screen ends its connection. */
export interface Navigation {
  home(): void;
  kept(key: string): void;
  file(file: File): void;
  /** Fails, and stays on this screen, if the board cannot be reached after all. */
  connected(connection: Connection): Promise<void>;
  live(live: Live): void;
}
