// @module varve-keep optional
// Expiry. A page goes only when it is old by the clock and by the stream's age, which a jump of the clock cannot move.
import type { Done } from "../../../hal/errors.ts";
import { ChainField, FIRST_LOG_CHAIN, LogField } from "../../format/chain.ts";
import { StreamField } from "../../format/map.ts";
import { Node } from "../../format/node.ts";
import { after, soon } from "../../runtime/steps.ts";
import { withTrueTimes } from "../read/lens.ts";
import type { LogStream } from "../write/state.ts";
import { type IsExpired, reclaim } from "./reclaim.ts";
import { isShort, type Log } from "./state.ts";

/** If a pass is due, rolls up the stream's expired rows and drops its expired roll-ups. Returns true if it began. */
export function expire(log: Log, stream: LogStream, done: Done): boolean {
  const fields = stream.fields;
  // Queries, and running short of blocks, come first. The pass then starts again.
  const mustWait = (): unknown => isShort(log) || log.closed || log.readers;
  if (mustWait() || fields[StreamField.AgeMs] - fields[StreamField.ExpiryAgeMs] < stream.passMs!)
    return false;
  let id = FIRST_LOG_CHAIN - 1;
  const next = (hasMore?: boolean): void => {
    if (mustWait()) return done();
    for (let chain; (id += hasMore ? 0 : 1) < log.chains.length; hasMore = false) {
      const keepMs = (id & 1 ? stream.keepRollUpsMs : stream.keepMs)!;
      const isExpired: IsExpired = (node, ageSeconds) => {
        // A page from the future, or of mixed times, goes by its age alone.
        const sinceMs = fields[StreamField.Time] - withTrueTimes(stream.fixes, node)[Node.LastTime];
        const isRecent = sinceMs >= 0 && sinceMs <= keepMs;
        return !isRecent && (ageSeconds + 1) * 1000 <= fields[StreamField.AgeMs] - keepMs;
      };
      chain = log.chains[id];
      const isOwn = chain && chain[LogField.Stream] === fields[StreamField.Id];
      if (isOwn && chain[ChainField.First] < chain[ChainField.Tail] && keepMs < Infinity)
        return reclaim(log, chain, stream, after(done, next), isExpired);
    }
    fields[StreamField.ExpiryAgeMs] = fields[StreamField.AgeMs];
    done();
  };
  soon(log, () => next());
  return true;
}
