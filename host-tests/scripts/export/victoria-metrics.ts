// A real VictoriaMetrics on loopback, for as long as a test needs it.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { reservedPort } from "../../ports.ts";

/** For `describe.skipIf(lacksServer("what is skipped"))`. Says loudly when it is true. */
export function lacksServer(what: string, call = ["victoria-metrics", "-version"], from = call[0]): boolean {
  if (!spawnSync(call[0], call.slice(1)).error) return false;
  process.stderr.write(`\n*** SKIPPED, NOT PASSED: ${what}.\n*** Install the package ${from}.\n\n`);
  return true;
}

/** It is not running until `start`. It keeps its data from `stop` to `start`. It has no usage reporting. */
export async function victoriaMetrics(login?: { user: string; password: string }) {
  const folder = mkdtempSync(join(tmpdir(), "varve-server-"));
  const host = `127.0.0.1:${await reservedPort()}`;
  const url = `http://${host}`;
  const headers = login && { authorization: "Basic " + btoa(`${login.user}:${login.password}`) };
  let child: ReturnType<typeof spawn> | undefined;

  async function stop(): Promise<void> {
    if (child?.exitCode === null && child.kill("SIGINT")) await once(child, "exit");
    child = undefined;
  }

  return {
    url,
    stop,
    async start(): Promise<void> {
      const started = (child = spawn("victoria-metrics", [
        `-httpListenAddr=${host}`,
        `-storageDataPath=${folder}`,
        "-retentionPeriod=100y",
        "-dedup.minScrapeInterval=1ms",
        "-memory.allowedBytes=64MB",
        ...(login ? [`-httpAuth.username=${login.user}`, `-httpAuth.password=${login.password}`] : []),
      ]));
      await new Promise<void>((resolve, reject) => {
        let log = "";
        started.on("exit", () => reject(new Error(log)));
        started.stderr!.on("data", (text) => /pprof handlers/.test((log += text)) && resolve());
      });
    },
    /** Every series, once at least `points` have become visible. */
    async series(points: number) {
      for (let attempt = 0; ; attempt++) {
        await (await fetch(`${url}/internal/force_flush`, { headers })).text();
        const query = new URLSearchParams({ "match[]": '{__name__!=""}', start: "0", end: "9000000000" });
        const text = await (await fetch(`${url}/api/v1/export?${query}`, { headers })).text();
        const found: { metric: Record<string, string>; values: number[]; timestamps: number[] }[] = text
          .split("\n")
          .filter(Boolean)
          .map((line) => JSON.parse(line));
        if (found.flatMap(({ values }) => values).length >= points || attempt > 600) return found;
        await new Promise((resolve) => setTimeout(resolve, 100));
      }
    },
    async remove(): Promise<void> {
      await stop();
      rmSync(folder, { recursive: true });
    },
  };
}
