// A board's chip, driven from the host through a driver that is sent to the board's RAM. No logger may be running.
import type { Board, FlashWiring } from "../board/define.ts";
import { busSetup, driverArguments, isInternal } from "../board/wiring.ts";
import { type Geometry, geometryOf } from "../link/geometry.ts";
import { GUEST, sendGuest } from "../link/guest.ts";
import { runJob } from "../link/job.ts";
import type { Session } from "../link/session.ts";

/** If the host goes away, the board takes up logging again after this long. */
const ABANDONED_MS = 120_000;
const SLICE_BYTES = 256;

/** Each operation throws a `BoardError` with the driver's code, or gives the milliseconds that it took there. */
export class RemoteChip {
  constructor(
    private readonly session: Session,
    private readonly board: Board,
  ) {}

  /** Stops the logger, if there is one, until `release`. */
  async seize(driverCode: string): Promise<void> {
    const { session, board } = this;
    const spi = isInternal(board.flash) ? "({})" : board.flash.spi;
    await session.evaluate(
      `!!global.varveTest||!!(global.varveTest={bus:${spi}._options,end:()=>{` +
        `var t=varveTest;delete global.varveTest;delete global.${GUEST};` +
        `if(t.timer)clearTimeout(t.timer);if(t.bus)${spi}.setup(t.bus);if(global.varve)varve.start()}})`,
    );
    await this.run("global.varve?varve.stop(()=>done()):done()");
    await sendGuest(session, driverCode);
    const platform = "{later:setTimeout,cancel:clearTimeout,uptime:()=>getTime()*1e3}";
    await this.run(
      `${busSetup(board.flash)}t.flash=${GUEST}.connect(${driverArguments(board, platform)});done()`,
    );
  }

  async release(): Promise<void> {
    await this.session.evaluate("global.varveTest&&varveTest.end()");
  }

  async open(): Promise<Geometry> {
    await this.run("t.flash.open(done)");
    return geometryOf(this.session, "varveTest.flash");
  }

  /** What comes back on the bus for these bytes. */
  exchange({ spi, cs }: FlashWiring, bytes: number[]): Promise<number[]> {
    return this.session.evaluate(`[].slice.call(${spi}.send([${bytes}],${cs}))`);
  }

  erase = (block: number): Promise<number> => this.run(`t.flash.erase(${block},done)`);

  /** `data` is an expression on the board. */
  program = (page: number, data: string): Promise<number> =>
    this.run(`t.flash.program(${page},0,${data},done)`);

  /** The page stays on the board, for `checksum`, `bytes` and `hold`. */
  read = (page: number): Promise<number> =>
    this.run(`t.page=0;t.flash.read(${page},(e,p)=>{t.page=p;done(e)})`);

  checksum = (): Promise<number> => this.session.evaluate("E.CRC32(varveTest.page)");

  /** Keeps the page that was read last, and returns the expression that gives it. */
  async hold(): Promise<string> {
    await this.session.evaluate("!!(varveTest.held=varveTest.page)");
    return "E.toString(t.held)";
  }

  async bytes(from: number, to: number): Promise<Buffer> {
    const slices: Buffer[] = [];
    for (let at = from; at < to; at += SLICE_BYTES) {
      const slice = `varveTest.page.subarray(${at},${Math.min(to, at + SLICE_BYTES)})`;
      slices.push(Buffer.from(await this.session.evaluate<string>(`btoa(E.toString(${slice}))`), "base64"));
    }
    return Buffer.concat(slices);
  }

  isBad = (block: number): Promise<boolean> =>
    runJob(this.session, `var f=varveTest.flash;f.isBad?f.isBad(${block},done):done(null,false)`);

  private run(statement: string): Promise<number> {
    return runJob(
      this.session,
      `var t=varveTest,end=done,s;done=e=>end(e,(getTime()-s)*1e3);if(t.timer)clearTimeout(t.timer);` +
        `t.timer=setTimeout(()=>{t.timer=0;t.end()},${ABANDONED_MS});s=getTime();${statement}`,
    );
  }
}
