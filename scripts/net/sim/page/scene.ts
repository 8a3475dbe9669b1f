// What the page is given to draw. Positions are in metres.

export interface Dot {
  /** 0 is the base station. */
  id: number;
  x: number;
  y: number;
  /** What it read half way through the assignment, and which of the scene's `places` keeps that. */
  value?: number;
  place?: number;
}

/** One assignment. */
export interface Scene {
  label: string;
  /** Each repository, the base station or "each sensor", with the values that it keeps. */
  places: { name: string; values: string; station?: number }[];
  dots: Dot[];
}
