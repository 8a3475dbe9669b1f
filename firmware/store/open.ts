// @module varve-open cold
// Mounts the log. Nothing is written until the streams have been checked, and then only if the map needs it.
import { type Done, fault, type VarveError } from "../../hal/errors.ts";
import type { Flash } from "../../hal/flash.ts";
import { HAS_NOR } from "../../hal/nor.ts";
import type { Platform } from "../../hal/platform.ts";
import { HAS_SD } from "../../hal/sd.ts";
import type { OpenOptions, StreamOptions } from "../api.ts";
import { commit } from "../blocks/map-writer.ts";
import { type Mounted, mountVolume } from "../blocks/mount.ts";
import { createChain } from "../blocks/volume.ts";
import { ChannelField, linesOf } from "../format/catalog.ts";
import { JOURNAL_CHAIN, RECORDS_CHAIN, RecordsField } from "../format/chain.ts";
import { StreamField } from "../format/map.ts";
import { CLOCK_SET_MS } from "../format/time.ts";
import { Row } from "../kernel/blocks.ts";
import { declare } from "../log/ingest/declare.ts";
import type { Log } from "../log/maintain/state.ts";
import { stopsWhenFull } from "../log/maintain/victim.ts";
import { recover } from "../log/mount/recovery.ts";
import { loadStreams } from "../log/mount/streams.ts";
import { writesPlain } from "../log/write/coding.ts";
import { closePage } from "../log/write/pages.ts";
import { seal } from "../log/write/plain.ts";
import { goTo, type Sequence, resumeAt } from "../runtime/steps.ts";
import { HAS_VISITS } from "../runtime/visits.ts";
import { createLog } from "./log.ts";

const LEAST_BLOCKS = 16;

interface Opening extends Sequence<Log, Log> {
  streams: Record<string, StreamOptions>;
  /** Those that have yet to be declared. */
  names: string[];
  found: Mounted;
}

export function openLog(
  flash: Flash,
  platform: Platform,
  streams: Record<string, StreamOptions>,
  options: OpenOptions,
  done: Done<Log>,
): void {
  if (options.clear && options.readOnly) return void platform.later(() => done(fault("READ_ONLY")), 0);
  flash.open((error) =>
    platform.later(() => (error ? done(error) : mount(flash, platform, streams, options, done)), 0),
  );
}

function mount(
  flash: Flash,
  platform: Platform,
  streams: Record<string, StreamOptions>,
  options: OpenOptions,
  done: Done<Log>,
): void {
  // A build with one driver leaves out what only the other media need.
  const medium = flash.medium;
  if (!(medium === "nand" || (HAS_NOR && medium === "nor") || (HAS_SD && medium === "sd")))
    return done(fault("WRONG_CHIP"));
  if (flash.blockCount < LEAST_BLOCKS) return done(fault("BAD_ARGUMENT", "under 16 blocks"));
  const log = createLog(flash, platform, options);
  if (!(log.queueBytes >= log.pageBytes)) return done(fault("BAD_ARGUMENT", "queueBytes under a page"));
  mountVolume(
    log,
    options.clear,
    resumeAt({ owner: log, done, streams, names: Object.keys(streams || {}) } as Opening, load),
  );
}

/** Records tell by the boot whether their newest versions are known, and after any mount those are not. */
function resumeBoot(log: Log): void {
  const records = log.chains[RECORDS_CHAIN];
  log.boots--;
  if (records && records[RecordsField.Boot]) records[RecordsField.Boot] = -1;
}

function load(job: Opening, found: Mounted): void {
  const log = job.owner;
  if (found.reader) loadStreams(log, found.reader);
  else createChain(log, JOURNAL_CHAIN);
  if (HAS_VISITS && found.reader && log.boots > log.platform.boot!) resumeBoot(log);
  job.found = { since: found.since, rewrite: found.rewrite };
  log.lowWater = log.reserve + log.leave + 1 + (log.blockCount >> 7);
  goTo(job, declareNext);
}

function declareNext(job: Opening): void {
  const log = job.owner;
  if (!job.names.length) {
    linesOf(log.catalog).forEach(
      (fields) =>
        (log.mostChannels = Math.max(log.mostChannels, Math.floor(fields.length / ChannelField.Fields))),
    );
    return recover(log, job.found.since!, resumeAt(job, recovered));
  }
  try {
    declare(log, job.names[0], job.streams[job.names.shift()!]);
  } catch (error) {
    return job.done(error as VarveError);
  }
  goTo(job, declareNext);
}

function recovered(job: Opening): void {
  const log = job.owner;
  // Rows from an unset clock get a page of their own, where their times can be corrected for free.
  if (!log.readOnly && log.platform.now() < CLOCK_SET_MS)
    log.buffers.forEach((buffer) => {
      if (writesPlain(log)) seal(log, buffer);
      // Only once for each loss of the clock, and only while the queue can still take the first rows.
      if (buffer.page[Row.Time] >= CLOCK_SET_MS && log.queuedBytes + 2 * log.roomBytes <= log.queueBytes)
        closePage(log, buffer);
    });
  log.streams.forEach((stream) => {
    stream.bootSeq = stream.lane[Row.Seq];
    if (!stopsWhenFull(stream)) stream.fields[StreamField.Full] = 0;
  });
  if (job.found.rewrite && !log.readOnly) commit(log, resumeAt(job, opened));
  else goTo(job, opened);
}

function opened(job: Opening): void {
  job.done(null, job.owner);
}
