// A real InfluxDB 1.x on loopback, for as long as a test needs it.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { reservedPort } from "../../ports.ts";
import { lacksServer } from "./victoria-metrics.ts";

export const lacksInfluxdb = (what: string) => lacksServer(what, ["influxd", "version"], "influxdb");

export async function influxdb() {
  const folder = mkdtempSync(join(tmpdir(), "varve-server-"));
  const host = `127.0.0.1:${await reservedPort()}`;
  const config = join(folder, "influxdb.conf");
  // Debian's build and the makers' spell the switch for usage reports differently.
  const settings = [
    "reporting-enabled = false",
    "reporting-disabled = true",
    'bind-address = "127.0.0.1:0"',
    `[meta]\ndir = "${folder}/meta"`,
    `[data]\ndir = "${folder}/data"\nwal-dir = "${folder}/wal"`,
    "[monitor]\nstore-enabled = false",
    `[http]\nbind-address = "${host}"\nlog-enabled = false`,
  ];
  writeFileSync(config, settings.join("\n"));
  const child = spawn("influxd", ["run", "-config", config], { stdio: ["ignore", "ignore", "pipe"] });
  await new Promise<void>((resolve, reject) => {
    let log = "";
    child.on("exit", () => reject(new Error(log)));
    child.stderr.on("data", (text) => /Listening for signals/.test((log += text)) && resolve());
  });

  return {
    url: `http://${host}`,
    /** The rows of the statement's first series, with times in milliseconds. */
    async query(q: string, db = ""): Promise<unknown[][]> {
      const body = new URLSearchParams({ q, db, epoch: "ms" });
      const [result] = (await (await fetch(`http://${host}/query`, { method: "POST", body })).json()).results;
      if (result.error) throw new Error(result.error);
      return result.series?.[0].values ?? [];
    },
    async remove(): Promise<void> {
      if (child.exitCode === null && child.kill("SIGINT")) await once(child, "exit");
      rmSync(folder, { recursive: true });
    },
  };
}
