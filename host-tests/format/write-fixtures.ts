// `npm run fixtures`. It writes only the current format's images. Once a format is released, leave its images alone.
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import type { QueryReport } from "../../firmware/api.ts";
import { FORMAT_VERSION } from "../../firmware/format/page.ts";
import { saveImage } from "../../scripts/image/save.ts";
import { withImage } from "../../scripts/image/store-reader.ts";
import { type Expected, FIXTURES } from "./fixtures.ts";
import { FIXTURE_CHIPS, liveHistory } from "./history.ts";

for (const medium in FIXTURE_CHIPS) {
  const path = fileURLToPath(new URL(`${FORMAT_VERSION}-${medium}`, FIXTURES));
  const { chip, content } = liveHistory(medium);
  saveImage(chip, path);
  const report = await withImage(path, async ({ store, clock }) =>
    clock.wait<QueryReport>((done) => store.stream("room").query({}, () => {}, done)),
  );
  const stride = Math.max(chip.cells.cellBytes, chip.pageBytes);
  const expected: Expected = { ...content, stride, rolledUp: report.rolledUp!.rows };
  writeFileSync(path + ".img.gz", gzipSync(readFileSync(path), { level: 9 }));
  writeFileSync(path + ".json.gz", gzipSync(JSON.stringify(expected), { level: 9 }));
  rmSync(path);
  console.log(path + ".img.gz");
}
