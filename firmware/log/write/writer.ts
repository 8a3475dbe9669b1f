// The jobs that the queue runs for the log: full pages to their chains, and due rows to the journal.
import type { VarveError } from "../../../hal/errors.ts";
import { byName, type Bytes } from "../../../hal/natives.ts";
import { appendPage, settle } from "../../blocks/chain.ts";
import { hasRoom } from "../../blocks/table.ts";
import { markStale } from "../../blocks/volume.ts";
import { type Chain, ChainField, LogField, RowsField } from "../../format/chain.ts";
import { StreamField } from "../../format/map.ts";
import { Node } from "../../format/node.ts";
import type { List } from "../../kernel/bridge/memory.ts";
import { bodyOf, nodeOf, usedBytes } from "../../kernel/bridge/sheet.ts";
import { hold, type Job, LEAST_SLACK_MS, type Release } from "../../queue/queue.ts";
import { pack, packNode } from "../../runtime/numbers.ts";
import { goTo, resuming, type Sequence, resumeAt } from "../../runtime/steps.ts";
import { closeEarly, indexPage } from "./bytes.ts";
import { endWrite, journalHasRoom, writeJournal } from "./journal.ts";
import { reuseSheet } from "./pages.ts";
import type { LogStream, RowBuffer, Writer } from "./state.ts";
import { confirm } from "./waiters.ts";

/** The next page's node may be this much longer than the last one's. */
const NODE_SLACK_BYTES = 4;

interface Write extends Sequence<Writer> {
  release: Release;
  /** The one whose oldest full page is written. Without it, the journal is. */
  buffer?: RowBuffer;
  due: LogStream;
  /** The volume's stamp before it. */
  stamp: number;
  /** For the index of raw bytes: the page's node, and where its chain ended before it. */
  node?: List;
  tail?: number;
}

/** Notes that a chain's newest page holds these rows. */
export function adopt(chain: Chain, node: List): void {
  const schema = node[Node.Schema];
  const before = chain[RowsField.Schema];
  chain[RowsField.Seq] = node[Node.LastSeq];
  chain[RowsField.Schema] = schema && (!before || before === schema) ? schema : -1;
}

/** The node may also use the room that the header did not need, so later pages leave that much less for it. */
function leadOf(log: Writer, buffer: RowBuffer, roomBytes: number): Bytes {
  const sheet = buffer.filled[0];
  const node = nodeOf(sheet);
  const packed = pack(node);
  buffer.nodeBytes = Math.max(
    1,
    packed.length + NODE_SLACK_BYTES + log.roomBytes - roomBytes - usedBytes(sheet),
  );
  return packed.length > roomBytes ? packNode(node, roomBytes) : packed;
}

function begin(write: Write): void {
  const log = write.owner;
  const buffer = write.buffer;
  if (!buffer) return writeJournal(log, resuming(write), write.due);
  if (buffer.stream.levels) write.tail = buffer.chain[ChainField.Tail];
  appendPage(
    log,
    buffer.chain,
    {
      lead: (roomBytes) => leadOf(log, buffer, roomBytes),
      body: bodyOf(buffer.filled[0]),
      ageSeconds: Math.floor(buffer.stream.fields[StreamField.AgeMs] / 1000),
      leave: log.leave,
    },
    resumeAt(write, written),
  );
}

function written(write: Write): void {
  const log = write.owner;
  const buffer = write.buffer!;
  const chain = buffer.chain;
  const sheet = buffer.filled.shift()!;
  if (buffer.stream.levels) write.node = new Float64Array(nodeOf(sheet));
  adopt(chain, nodeOf(sheet));
  reuseSheet(log, buffer, sheet);
  log.queuedBytes -= log.roomBytes;
  if (chain[RowsField.Requeued]) markStale(log);
  chain[RowsField.Requeued] = 0;
  settle(log, resumeAt(write, settled));
}

function settled(write: Write): void {
  const log = write.owner;
  const buffer = write.buffer!;
  const chain = buffer.chain;
  buffer.savedSeq = Math.max(buffer.savedSeq, chain[RowsField.Seq]);
  confirm(log);
  if (chain[ChainField.Pending] >= chain[LogField.FanOut]) log.chore = true;
  if (write.node) indexPage(log, buffer.stream, write.node, write.tail!, resuming(write));
  else endWrite(log, resuming(write));
}

function end(write: Write, error?: VarveError | null): void {
  const log = write.owner;
  const pages = log.stamp - write.stamp;
  // Running out of blocks is reclaim's to mend, unless even the map has none.
  if (error && (error.code !== "FULL" || log.free < log.reserve || !log.free)) hold(log, error);
  if (!error && (!write.buffer || pages > 1)) confirm(log);
  // On NOR the journal can add to a page.
  write.release(error ? 0 : pages || 1);
}

/** The buffer whose full pages go first: that of the stream which is `due`, and otherwise the fullest. */
function fullest(log: Writer, due: LogStream | false): RowBuffer | undefined {
  let best: RowBuffer | undefined;
  log.buffers.forEach((buffer) => {
    // Rows wait for an index that is being built, unless that would cost some of them. Raw bytes come too fast.
    const isHeld =
      buffer.chain === log.indexing &&
      log.queuedBytes + log.roomBytes <= log.queueBytes &&
      !buffer.stream.levels;
    if (!buffer.filled.length || isHeld || !hasRoom(log, buffer.chain, log.leave)) return;
    const isDue = buffer.stream === due;
    if (!best || (isDue === (best.stream === due) ? buffer.filled.length > best.filled.length : isDue))
      best = buffer;
  });
  return best;
}

/** The write that is best now, if any. `top` has the earliest deadline, and can wait for `slackMs` more. */
export function chooseWrite(log: Writer, top: LogStream, slackMs: number): Job | void {
  const isUrgent = slackMs < LEAST_SLACK_MS;
  if (log.failure || log.readOnly || !(isUrgent || log.queuedBytes)) return;
  if (isUrgent && top.levels) closeEarly(log, top);
  let buffer = log.queuedBytes ? fullest(log, slackMs < Infinity && top) : undefined;
  // Another stream's page goes ahead only if the slack covers it.
  const isDue = buffer ? buffer.stream !== top && slackMs < log.writeMs : isUrgent;
  // A board that is switched off once its row is confirmed would never reclaim. So while full pages wait for a block,
  // the journal's first write after a mount waits for the background work.
  const mustWait = log.queuedBytes && log.journalWrites === Infinity && (log.chore || log.working);
  if (isDue && !mustWait && journalHasRoom(log)) buffer = undefined;
  else if (!buffer) return;
  return (release) =>
    goTo(
      {
        owner: log,
        end: byName(end),
        release,
        buffer,
        due: top,
        stamp: log.stamp,
      } as Partial<Write> as Write,
      begin,
    );
}
