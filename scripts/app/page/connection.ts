// A visit to one board: runs its jobs in turn, and opens the link again whenever a job finds it down.
import { type Remote, transfer } from "comlink";
import type { Jobs } from "../worker/main.ts";
import type { Relayed } from "../worker/visit.ts";
import type { Device, Wire } from "./device.ts";
import { askPassword } from "./password.ts";
import { isError, startWorker } from "./worker.ts";

type Visit = Remote<Jobs["visit"]>;

const lost = (message: string): Error => Object.assign(new Error(message), { name: "LinkLost" });

/** The next visit may be to the same device, which the last one must first let go of. */
let lastClosing = Promise.resolve();

export class Connection extends EventTarget {
  /** The board has answered since the link was opened. A "change" event tells when this changes. */
  isUp = false;
  private readonly life = new AbortController();
  private readonly visit = startWorker("visit", this.life.signal);
  private wire?: Wire;
  private closing?: Promise<void>;
  private queue: Promise<unknown> = lastClosing;
  private jobs = 0;
  /** For this visit only. It is never stored. */
  private password?: string;

  constructor(readonly device: Device) {
    super();
  }

  get isBusy(): boolean {
    return this.jobs > 0;
  }

  /** A job that has begun is never run again: whether that is safe is for its caller to say. */
  run<Result>(job: (visit: Visit) => Promise<Result>): Promise<Result> {
    this.jobs++;
    const result = this.queue.then(async () => {
      try {
        if (!this.isUp) await this.open();
        return await job(this.visit);
      } catch (error) {
        if (isError(error, "LinkLost", "Locked", "WrongPassword")) this.drop();
        throw error;
      } finally {
        this.jobs--;
      }
    });
    this.queue = result.catch(() => {});
    return result;
  }

  stopCollecting(): void {
    void this.visit.stop();
  }

  close(): Promise<void> {
    return (lastClosing = this.finish());
  }

  private async finish(): Promise<void> {
    this.dispatchEvent(new Event("close"));
    this.stopCollecting();
    await this.queue;
    if (this.isUp) await this.visit.close();
    this.drop();
    await this.closing;
    this.life.abort();
  }

  private async open(): Promise<void> {
    let relay: MessagePort | undefined;
    const tell = (data: Relayed): void => relay?.postMessage(data);
    const onEnd = (cause: string): void => {
      tell(cause);
      this.drop();
    };
    for (;;) {
      await this.closing;
      const wire = (this.wire ??= await this.device.open(tell, onEnd).catch((error: Error) => {
        if (!(error instanceof DOMException)) throw error;
        throw lost(
          `Cannot reach ${this.device.name}: ${error.message.replace(/\.$/, "")}. Check its power, and that nothing else is connected to it`,
        );
      }));
      const { port1, port2 } = new MessageChannel();
      (relay = port1).onmessage = ({ data }: MessageEvent<Uint8Array>) => wire.write(data);
      await this.visit.attach(this.device.name, transfer(port2, [port2]), this.password);
      try {
        await this.visit.greet();
        return this.setUp(true);
      } catch (error) {
        if (!isError(error, "Locked", "WrongPassword")) throw error;
        this.password = await askPassword(this.device.name, isError(error, "WrongPassword"));
        if (this.password === undefined) throw error;
      }
    }
  }

  private drop(): void {
    if (this.wire) this.closing = this.wire.close();
    this.wire = undefined;
    this.setUp(false);
  }

  private setUp(isUp: boolean): void {
    if (isUp === this.isUp) return;
    this.isUp = isUp;
    this.dispatchEvent(new Event("change"));
  }
}
