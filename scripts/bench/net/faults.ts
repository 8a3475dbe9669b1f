// A network whose nodes keep real logs, under frame loss, duplication, reboots and a repository's death.
import type { Cipher } from "../../../hal/ccm.ts";
import { Address } from "../../../hal/radio.ts";
import { chipDisk } from "../../net/sim/disks.ts";
import { syntheticField } from "../../net/sim/fields.ts";
import { judge, type Verdict } from "../../net/sim/judge.ts";
import { START_MS } from "../../net/sim/network.ts";
import { runScenario } from "../../net/sim/scenario.ts";

export interface FaultRun extends Verdict {
  /** From the death to the start of the first assignment that does without the dead node. */
  recoverySeconds: number;
  /** Answers about that assignment's time or later that were partial. */
  partialAfterRecovery: number;
}

const THRESHOLD = 5;

/** Half way through, the repository with the most intervals dies for good, unless it is the base station's only link. */
export function runFaults(nodes: number, durationMs: number, seed: number, cipher?: Cipher): FaultRun {
  let dead = NaN;
  // Clear of the base station's own calculations, which might replace it anyway.
  const dyingMs = durationMs / 2 + 50_000;
  const { network, asked } = runScenario({
    field: syntheticField(nodes, seed),
    seed,
    durationMs,
    queryEveryMs: 15_000,
    rebootEveryMs: 60_000,
    disk: chipDisk,
    cipher,
    air: { loss: 0.1, duplication: 0.02 },
    base: { dataThreshold: THRESHOLD, histogramThreshold: THRESHOLD },
    prepare(given) {
      given.timeline.later(() => {
        const { places } = given.base.history.current.assignment;
        const share = (node: number): number => places.filter((place) => place === node).length;
        const gates = given.base.mesh.neighbours;
        const running = places.filter(
          (place) => place > Address.Base && given.nodes.get(place)!.node && `${gates}` !== `${place}`,
        );
        [dead] = running.sort((one, other) => share(other) - share(one));
        if (!dead) throw new Error("No node is a repository, so none can die");
        given.switchOff(dead);
      }, dyingMs);
    },
  });
  const deathMs = START_MS + dyingMs;
  const recoveredMs =
    network.base.history.eras.find(
      ({ startMs, assignment }) => startMs > deathMs && !assignment.places.includes(dead),
    )?.startMs ?? Infinity;
  return {
    ...judge(asked, [...network.nodes.values()], network.base.settings),
    recoverySeconds: (recoveredMs - deathMs) / 1000,
    partialAfterRecovery: asked.filter(({ answer }) => answer.time >= recoveredMs && !answer.complete).length,
  };
}
