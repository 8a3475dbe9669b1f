// Collecting what is new: its progress and time left, and going on after the link drops.
import { proxy } from "comlink";
import { counted } from "../../cli/words.ts";
import { button, element } from "../../report/page/elements.ts";
import type { Collected } from "../worker/collect.ts";
import type { Connection } from "./connection.ts";
import { action, Outcome, row } from "./parts.ts";
import { errorText, plain } from "./plain.ts";
import { roughSpan } from "./time-words.ts";
import { isError } from "./worker.ts";

const FIRST_PAUSE_MS = 500;
const LONGEST_PAUSE_MS = 5000;
const STOPPED = "Stopped. What has arrived is kept, and the next collection goes on from there.";

function outcomeText({ rows, rolledUpRows, warnings }: Collected): string {
  const older = rolledUpRows
    ? `, and summaries of ${rolledUpRows.toLocaleString("en-US")} that the logger no longer has singly`
    : "";
  const start =
    rows + rolledUpRows ? `Collected ${counted(rows, "new reading")}${older}.` : "Nothing is new.";
  return [start, ...warnings.map(plain)].join(" ");
}

/** `onEnd` runs after each collection, however it ends. */
export function collectControls(connection: Connection, key: () => string, onEnd: () => void): Node[] {
  const outcome = new Outcome();
  const bar = Object.assign(element("progress"), { ariaLabel: "Collected" });
  const left = element("span", "left");
  let isStopped = false;
  const stop = button("Stop", () => {
    isStopped = true;
    connection.stopCollecting();
  });
  const during = Object.assign(row(bar, left, stop), { hidden: true });

  async function collect(): Promise<string> {
    /** Those of earlier tries, which count towards the bar. */
    let [earlier, fetched] = [0, 0];
    let startMs = 0;
    let pauseMs = FIRST_PAUSE_MS;
    const onPages = proxy((done: number, total: number) => {
      if (done) pauseMs = FIRST_PAUSE_MS;
      else [earlier, startMs] = [fetched, Date.now()];
      fetched = earlier + done;
      bar.value = fetched / (earlier + total) || 0;
      const time =
        done && done < total
          ? `, about ${roughSpan(((Date.now() - startMs) / done) * (total - done))} left`
          : "";
      left.textContent = `${Math.floor(100 * bar.value)}%${time}`;
      if (outcome.line.textContent) outcome.say("");
    });
    while (!isStopped) {
      try {
        const logger = { key: key(), name: connection.device.name };
        return outcomeText(await connection.run((visit) => visit.collect(logger, onPages)));
      } catch (error) {
        if (isError(error, "Stopped")) break;
        if (!isError(error, "LinkLost")) throw error;
        outcome.fail(`${errorText(error)} Trying again; what has arrived is kept.`);
        await new Promise((resolve) => setTimeout(resolve, pauseMs));
        pauseMs = Math.min(2 * pauseMs, LONGEST_PAUSE_MS);
      }
    }
    return STOPPED;
  }

  async function collectAwake(): Promise<string> {
    isStopped = false;
    during.hidden = false;
    bar.removeAttribute("value");
    left.textContent = "Looking for what is new";
    // A phone that falls asleep drops the link. Both requests may be refused, and neither is needed.
    const awake = navigator.wakeLock?.request().catch(() => undefined);
    void navigator.storage?.persist?.().catch(() => {});
    try {
      return await collect();
    } finally {
      during.hidden = true;
      void awake?.then((lock) => lock?.release());
      onEnd();
    }
  }

  connection.addEventListener("close", () => (isStopped = true));
  const { dropLink } = connection.device;
  const start = action("Collect new readings", outcome, collectAwake, "primary");
  return [row(start, ...(dropLink ? [button("Drop the link", dropLink)] : [])), during, outcome.line];
}
