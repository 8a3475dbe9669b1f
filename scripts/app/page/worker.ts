import { type Remote, wrap } from "comlink";
import { element } from "../../report/page/elements.ts";
import type { ErrorName, Jobs } from "../worker/main.ts";

declare const WORKER_CODE: string;

const url = URL.createObjectURL(new Blob([WORKER_CODE], { type: "text/javascript" }));

/** It lives until `signal` aborts. Calls that are under way then never end. */
export function startWorker<Job extends keyof Jobs>(job: Job, signal?: AbortSignal): Remote<Jobs[Job]> {
  const worker = new Worker(url, { name: job });
  // Nothing that it was asked would ever be answered.
  worker.onerror = ({ message = "it could not start" }) =>
    document
      .querySelector("main")!
      .prepend(element("p", "warning", `Part of this page has failed (${message}). Reload it.`));
  signal?.addEventListener("abort", () => worker.terminate());
  return wrap<Record<Job, never>>(worker)[job] as unknown as Remote<Jobs[Job]>;
}

export const isError = (error: unknown, ...names: ErrorName[]): boolean =>
  names.includes((error as Error).name as ErrorName);
