// Stands in for the terminal's progress bar.

/** A throw from `update` ends the work that is being watched. */
export const watcher: { update?(done: number, total: number): void } = {};

export function progress(_label: string, total: number): { update(done: number): void; stop(): void } {
  watcher.update?.(0, total);
  return { update: (done) => watcher.update?.(done, total), stop() {} };
}
