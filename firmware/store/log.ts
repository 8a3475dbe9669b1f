// Wires the rooms together. They share one object, of which each knows only its own part.
import { fault } from "../../hal/errors.ts";
import type { Flash } from "../../hal/flash.ts";
import { byName } from "../../hal/natives.ts";
import { HAS_NOR } from "../../hal/nor.ts";
import type { Platform } from "../../hal/platform.ts";
import { HAS_SD } from "../../hal/sd.ts";
import type { OpenOptions, Store } from "../api.ts";
import { createVolume, type Volume } from "../blocks/volume.ts";
import { PAGE_OVERHEAD } from "../format/page.ts";
import { HAS_RECORDS } from "../format/records.ts";
import { startChore } from "../log/maintain/chores.ts";
import { fail } from "../log/maintain/failure.ts";
import type { Log } from "../log/maintain/state.ts";
import { describeStreams } from "../log/mount/streams.ts";
import { writesPlain } from "../log/write/coding.ts";
import { endWrite, journalHasRoom } from "../log/write/journal.ts";
import { HAS_PLAIN, stagedBody } from "../log/write/plain.ts";
import { chooseWrite } from "../log/write/writer.ts";
import { dispatch } from "../queue/queue.ts";
import { sortFreeVariables } from "../runtime/steps.ts";

export type { Log };

const QUEUE_BYTES = 4096;

/** What `open` gives, as the firmware's other modules and the host's reader see it. */
export interface LogStore extends Store {
  log: Log;
}

/** Gives the chip to whatever needs it most, and lets it sleep if nothing does. */
function look(log: Log): void {
  if (log.chore && !(log.working || log.busy || log.failure || log.readOnly)) startChore(log);
  const isUrgent = dispatch(log, chooseWrite);
  if (log.busy || log.working || log.jobs.length) return;
  const onRest = log.onRest;
  if (onRest) {
    log.onRest = undefined;
    return onRest();
  }
  if (isUrgent && !log.failure && !journalHasRoom(log)) fail(log, fault("FULL"));
  if (!log.ended) log.flash.sleep();
  sortFreeVariables();
}

/**
 * The closure lives as long as the store, so it is made here, where it keeps nothing of the mount in RAM.
 * @uncompressed
 */
function connect(log: Log): Log {
  log.onWake = () => look(log);
  return log;
}

/** It is not yet mounted, and mounting has the chip. */
export function createLog(flash: Flash, platform: Platform, options: OpenOptions): Log {
  const medium = flash.medium;
  const log = Object.assign(createVolume(flash, platform), {
    streams: [],
    buffers: [],
    jobs: [],
    busy: true,
    writeMs: 0,
    // What a write is expected to take at worst, until it has been measured.
    stallMs: HAS_SD && medium === "sd" ? 500 : HAS_NOR && medium === "nor" ? 400 : 20,
    passed: 0,
    roomBytes: flash.pageBytes - PAGE_OVERHEAD,
    queuedBytes: 0,
    queueBytes: options.queueBytes === undefined ? QUEUE_BYTES : options.queueBytes,
    journalWrites: 0,
    // Repeated cuts can waste a block's pages. Only a medium of a few large blocks goes without a second spare.
    leave: flash.blockCount < 64 && flash.pagesPerBlock >= 64 ? 1 : 2,
    lowWater: 0,
    catalog: "",
    mostChannels: 0,
    readers: 0,
    damaged: 0,
    readOnly: options.readOnly,
    zoneMs: options.zoneMs,
    onFailure: byName(fail),
    describe: byName(describeStreams),
  } satisfies Omit<Log, keyof Volume | "onWake"> & Partial<Volume>) as Volume as Log;
  if (HAS_RECORDS) log.endWrite = byName(endWrite);
  if (HAS_PLAIN && options.kernel === false) log.isPlain = true;
  if (writesPlain(log)) log.stagedBody = stagedBody;
  return connect(log);
}
