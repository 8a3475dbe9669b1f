// The harness is only worth its name if it fails when the store is wrong. Each fault here must be caught.
import { describe, expect, test } from "vitest";
import { FIRST_VALUE, Row } from "../../../firmware/kernel/blocks.ts";
import type { Log } from "../../../firmware/log/maintain/state.ts";
import type { Chip } from "../../../hal/fake/chips.ts";
import type { Flash } from "../../../hal/flash.ts";
import { type Medium, SMALL_MEDIA } from "../../../scripts/bench/cuts/media.ts";
import { liveThroughCuts } from "../../../scripts/bench/cuts/random-cuts.ts";
import { SCENARIOS } from "../../../scripts/bench/cuts/scenarios.ts";
import { cutAtEveryOperation, type Scenario } from "../../../scripts/bench/cuts/sweep.ts";

const scenario = (name: string): Scenario => SCENARIOS.find((known) => known.name === name)!;

/** Says that a program has ended before it has begun, as a write-back cache would. */
function confirmingEarly(flash: Flash, { clock }: Chip): Flash {
  const { read, program, erase, sleep } = flash;
  const waiting: (() => void)[] = [];
  const release = (): void => {
    waiting.shift();
    waiting[0]?.();
  };
  const inTurn = (operation: () => void): void => void (waiting.push(operation) === 1 && operation());
  const releasing =
    <Given extends unknown[]>(done: (...given: Given) => void) =>
    (...given: Given): void => {
      release();
      done(...given);
    };
  return Object.assign(flash, {
    read: (page, done) => inTurn(() => read(page, releasing(done))),
    erase: (block, done) => inTurn(() => erase(block, releasing(done))),
    program: (page, offset, data, done) =>
      inTurn(() => {
        // After `done`, the caller may use its buffers again.
        const cached = structuredClone(data);
        clock.later(done, 0);
        clock.later(() => program(page, offset, cached, release), 0.1);
      }),
    sleep: () => waiting.length || sleep(),
  } satisfies Partial<Flash>);
}

/** Lets `plant` change the open store's state before each operation of the scenario. */
function planted(name: string, plant: (log: Log) => void): Scenario {
  const sound = scenario(name);
  return {
    ...sound,
    act(rig) {
      rig.watch = () => rig.store && plant(rig.log);
      sound.act(rig);
    },
  };
}

describe.each(SMALL_MEDIA)("on $name, the sweep catches", (medium) => {
  test("confirming before the program ends", () => {
    const faulty: Medium = { ...medium, tamper: confirmingEarly };
    expect(() => cutAtEveryOperation(scenario("first format"), faulty)).toThrow(/is lost|store is gone/);
    expect(() => cutAtEveryOperation(scenario("journal"), faulty)).toThrow(/Row \d+ of mixed is lost/);
  });

  test("confirming before the map names a new block", () => {
    const faulty = planted("append into a new block", (log) => (log.isStale = false));
    expect(() => cutAtEveryOperation(faulty, medium)).toThrow(/Row \d+ of paged is lost/);
  });

  test("a value that changes on its way to the chip", () => {
    const faulty = planted(
      "journal",
      ({ streams: [{ lane }] }) => (lane[FIRST_VALUE + lane[Row.Channels] + 2] *= 2),
    );
    expect(() => cutAtEveryOperation(faulty, medium)).toThrow(/was altered/);
  });

  test("a page that is written twice", () => {
    const doubled = new WeakSet<Log>();
    const faulty = planted("append into a new block", (log) => {
      const { filled } = log.buffers[0];
      if (!filled.length || doubled.has(log)) return;
      filled.splice(1, 0, filled[0]);
      doubled.add(log);
    });
    // A query passes over rows that it has given, so the copy shows in the totals.
    expect(() => cutAtEveryOperation(faulty, medium)).toThrow(/totals of paged are wrong/);
  });
});

test("random cuts name the seed of a failure, and it replays", () => {
  const fail = (): string => {
    try {
      liveThroughCuts(7, 250, { ...SMALL_MEDIA[0], tamper: confirmingEarly });
    } catch (error) {
      return (error as Error).message;
    }
    return "nothing was caught";
  };
  const message = fail();
  expect(message).toMatch(/^After \d+ cuts on small nand, seed 7: /);
  expect(fail()).toBe(message);
});
