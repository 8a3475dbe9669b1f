// `varve report`.
import { basename } from "node:path";
import { UsageError } from "../cli/errors.ts";
import { bytesText } from "../cli/words.ts";
import { parseMoment } from "../export/moment.ts";
import { withTextNames } from "../export/names.ts";
import { withOutputFile } from "../export/output-file.ts";
import { chooseStream } from "../export/source.ts";
import { put } from "../export/write.ts";
import { UTC, type Zone } from "../export/zone.ts";
import { withImage } from "../image/store-reader.ts";
import { gather } from "./gather.ts";
import { reportHtml } from "./html.ts";

export interface ReportFlags {
  out: string;
  stream?: string;
  from?: string;
  to?: string;
  zone?: Zone;
  json?: boolean;
}

export async function writeReport(
  path: string,
  { out, stream, zone = UTC, ...span }: ReportFlags,
): Promise<{ bytes: number; warnings: string[]; problems: string[] }> {
  const [from, to] = [span.from, span.to].map((text) =>
    text === undefined ? undefined : parseMoment(text, zone),
  );
  if (Number(from) > Number(to)) throw new UsageError("--from is after --to. Swap them.");
  const content = await withImage(path, (reader, image) => {
    if (stream !== undefined) chooseStream(withTextNames(reader), stream);
    return gather(reader, image, { title: basename(path), zone: zone.name, stream, from, to });
  });
  const html = await reportHtml(content);
  await withOutputFile(out, path, (file) => put(file, html));
  return { bytes: Buffer.byteLength(html), warnings: content.warnings, problems: content.problems };
}

export async function report(path: string, flags: ReportFlags): Promise<void> {
  const { bytes, warnings, problems } = await writeReport(path, flags);
  console.log(
    flags.json
      ? JSON.stringify({ out: flags.out, bytes })
      : `Wrote ${flags.out} (${bytesText(bytes)}). Open it in a browser.`,
  );
  for (const warning of [...problems, ...warnings]) console.error(`varve: ${warning}`);
  if (warnings.length) process.exitCode = 1;
}
