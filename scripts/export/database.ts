// Sends line protocol to InfluxDB 1.x, InfluxDB 2.x or VictoriaMetrics.
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { Failure, UsageError } from "../cli/errors.ts";
import { printable } from "./cells.ts";

/** InfluxDB's advice for one request. */
const BATCH_LINES = 5000;
const BATCH_LENGTH = 1 << 20;
const LONGEST_WAIT_MS = 60_000;

/** InfluxDB has stored the other lines. It answers 400 in version 1, and 422 in version 2. */
const OUTSIDE_RETENTION =
  /partial write: (?:points beyond|dropped \d+ points outside) retention policy.*dropped=(\d+)/;

export interface DatabaseOptions {
  /** Holds INFLUX_TOKEN, or INFLUX_USERNAME and INFLUX_PASSWORD. Default: the process's. */
  env?: Record<string, string | undefined>;
  /** For each batch. Infinity outlasts any outage. Default 6. */
  attempts?: number;
  /** Doubles with each retry, up to a minute. Default 500. */
  firstWaitMs?: number;
  /** For one request. Default 30,000. */
  timeoutMs?: number;
  onRetry?: (cause: string, waitMs: number) => void;
}

export interface Database {
  /** The write address, without its query. Safe to print. */
  address: string;
  /**
   * Resolves once the server has accepted every line, and only then may a cursor move. After a failure some lines
   * may have arrived, so send them all again: InfluxDB keeps one point for each series and time, and so does
   * VictoriaMetrics with -dedup.minScrapeInterval=1ms. Each line ends in a newline; empty ones are skipped.
   * The result counts the lines that were outside the server's retention period, which no later try would change.
   */
  write(lines: Iterable<string>): Promise<number>;
}

/** A bare server address gets the path of the API that its query implies. */
function writeUrl(given: string): URL {
  const url = URL.canParse(given) ? new URL(given) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) {
    throw new UsageError(
      "--to takes an address such as http://HOST:8086/write?db=NAME, http://HOST:8086/api/v2/write?org=ORG&bucket=NAME or http://HOST:8428.",
    );
  }
  if (url.username || url.password || ["u", "p", "token"].some((key) => url.searchParams.has(key))) {
    throw new UsageError(
      "--to holds credentials, which other users of this computer can see. Set INFLUX_TOKEN, or INFLUX_USERNAME and INFLUX_PASSWORD.",
    );
  }
  url.pathname = url.pathname.replace(/\/+$/, "");
  if (!url.pathname.endsWith("/write")) {
    url.pathname = url.pathname.replace(/\/?$/, url.searchParams.has("bucket") ? "/api/v2/write" : "/write");
  }
  // The lines are in nanoseconds, which is what no precision means.
  url.searchParams.delete("precision");
  return url;
}

function credentials(env: NonNullable<DatabaseOptions["env"]>): { header?: string; secrets: string[] } {
  const token = env.INFLUX_TOKEN?.trim();
  if (token && /[^ -~]/.test(token))
    throw new UsageError("INFLUX_TOKEN holds characters that no token has. Set it again.");
  if (token)
    return {
      header: /^(Bearer|Token) /.test(token) ? token : `Token ${token}`,
      secrets: token.split(" ").slice(-1),
    };
  if (!env.INFLUX_USERNAME) return { secrets: [] };
  const password = env.INFLUX_PASSWORD ?? "";
  const basic = Buffer.from(`${env.INFLUX_USERNAME}:${password}`).toString("base64");
  return { header: `Basic ${basic}`, secrets: [basic, password].filter(Boolean) };
}

function remedy(status: number, cause: string): string {
  if (cause.includes("field type conflict"))
    return "The database holds that field as another type, as when a channel has gained labels. Pull to a new database or bucket.";
  if (status === 401 || status === 403) return "Check INFLUX_TOKEN, or INFLUX_USERNAME and INFLUX_PASSWORD.";
  if (status === 404) return "Check the path, and that the database or bucket exists.";
  if (status < 400) return "Give the server's own write address.";
  return "Check the server's log.";
}

export function openDatabase(address: string, options: DatabaseOptions = {}): Database {
  const { env = process.env, attempts = 6, firstWaitMs = 500, timeoutMs = 30_000 } = options;
  const url = writeUrl(address);
  const shown = url.origin + url.pathname;
  const { header, secrets } = credentials(env);
  if (url.protocol === "https:" && process.env.NODE_TLS_REJECT_UNAUTHORIZED === "0") {
    throw new UsageError(
      "NODE_TLS_REJECT_UNAUTHORIZED=0 turns TLS checks off. Unset it, and name your own authority in NODE_EXTRA_CA_CERTS.",
    );
  }
  // A server or a proxy may repeat the request in its answer.
  const redacted = (text: string): string =>
    printable(
      secrets
        .reduce((rest, secret) => rest.replaceAll(secret, "***"), text)
        .trim()
        .slice(0, 300),
    );

  /** A status of 0 means that there was no answer. */
  async function post(
    body: Buffer,
  ): Promise<{ status: number; cause: string; waitMs?: number; rejected?: number }> {
    try {
      const response = await fetch(url, {
        method: "POST",
        body: new Uint8Array(body),
        headers: {
          "content-type": "text/plain; charset=utf-8",
          "content-encoding": "gzip",
          ...(header && { authorization: header }),
        },
        // A redirect could take the token elsewhere, or turn the write into a GET that "succeeds".
        redirect: "manual",
        signal: AbortSignal.timeout(timeoutMs),
      });
      const text = await response.text();
      return {
        status: response.status,
        cause: `status ${response.status} ${redacted(text)}`.trim(),
        waitMs: Number(response.headers.get("retry-after")) * 1000,
        rejected: Number(OUTSIDE_RETENTION.exec(text)?.[1]),
      };
    } catch (error) {
      const { code = "", message } = ((error as Error).cause ?? error) as NodeJS.ErrnoException;
      if (/CERT|SSL|TLS|SIGNATURE/.test(code)) {
        throw new Failure(
          `${shown} failed the TLS check (${code}). For your own authority, set NODE_EXTRA_CA_CERTS.`,
        );
      }
      return { status: 0, cause: redacted(message || code) };
    }
  }

  async function send(lines: string[]): Promise<number> {
    const body = gzipSync(lines.join(""), { level: 1 });
    for (let attempt = 1; ; attempt++) {
      const { status, cause, waitMs: askedMs, rejected } = await post(body);
      // All three servers answer 204. A 200 is some other page, such as a proxy's login.
      if (status === 204) return 0;
      if (rejected) return rejected;
      if (status === 413 && lines.length > 1) {
        const half = lines.length >> 1;
        return (await send(lines.slice(0, half))) + (await send(lines.slice(half)));
      }
      if (status && status < 500 && status !== 408 && status !== 429) {
        throw new Failure(`${shown} did not accept the rows: ${cause}. ${remedy(status, cause)}`);
      }
      if (attempt >= attempts) {
        throw new Failure(
          `${shown} failed ${attempt} times: ${cause}. Nothing is lost: run this again once the server is up.`,
        );
      }
      const waitMs = Math.min(askedMs || firstWaitMs * 2 ** (attempt - 1), LONGEST_WAIT_MS);
      options.onRetry?.(cause, waitMs);
      await sleep(waitMs);
    }
  }

  async function write(lines: Iterable<string>): Promise<number> {
    let batch: string[] = [];
    let [length, rejected] = [0, 0];
    for (const line of lines) {
      if (line) batch.push(line);
      if ((length += line.length) < BATCH_LENGTH && batch.length < BATCH_LINES) continue;
      rejected += await send(batch);
      [batch, length] = [[], 0];
    }
    return rejected + (batch.length && (await send(batch)));
  }

  return { address: shown, write };
}
