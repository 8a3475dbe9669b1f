// @module varve-net optional
// Runs a node's work one step in each slice: first the steps in hand, then the outbox, then the next frame.
// So a frame's records can leave together, and a step that dies costs only the work that it belonged to.
import type { Letter, Mesh } from "./mesh.ts";

/** A frame from the air is dropped if so many wait. Whoever sent its records first will try again. */
const MOST_LETTERS = 12;

/**
 * Gives `step` a slice of its own, after those that are waiting.
 * @resident
 */
export function soon(mesh: Mesh, step: () => void): void {
  if (!mesh.isSliced) return step();
  mesh.steps.push(step);
  if (!mesh.stepTimer) wake(mesh);
}

/** @resident */
export function wake(mesh: Mesh): void {
  if (mesh.stepTimer || mesh.stopped) return;
  mesh.stepTimer = mesh.platform.later(() => {
    mesh.stepTimer = undefined;
    if (!mesh.steps.length && !mesh.isFlushDue && !mesh.inbox.length) return;
    wake(mesh);
    if (mesh.steps.length) mesh.steps.shift()!();
    else if (mesh.isFlushDue) mesh.sendNext();
    else mesh.digest(mesh.inbox.shift()!);
  }, 0);
}

const isHeard = (letter?: Letter): boolean => !!letter && letter.from !== undefined;

/** Either one frame from the air, or parcels that have been waiting here. */
export function receive(mesh: Mesh, letters: Letter[]): void {
  if (!mesh.isSliced) letters.forEach(mesh.digest);
  else if (isHeard(letters[0]) && isHeard(mesh.inbox[mesh.inbox.length - MOST_LETTERS])) mesh.dropped++;
  else {
    mesh.inbox = mesh.inbox.concat(letters);
    wake(mesh);
  }
}
