// @module varve-net optional
// Runs a node's work one step in each slice: first the steps in hand, then the outbox, then the next frame.
// So a frame's records can leave together, and a step that dies costs only the work that it belonged to.
import { digest } from "./inbox.ts";
import type { Mesh } from "./mesh.ts";
import { sendNext } from "./outbox.ts";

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
    else if (mesh.isFlushDue) sendNext(mesh);
    else digest(mesh, mesh.inbox.shift()!, 0, []);
  }, 0);
}
