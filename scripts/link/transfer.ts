// The host's side of firmware/link: gathers an answer's pieces, and asks again for those that the link has lost.
import { Answer, Outcome, PIECE_BYTES } from "../../firmware/format/link.ts";
import { CRC_BYTES } from "../../firmware/format/page.ts";
import { unpack } from "../../firmware/runtime/numbers.ts";
import { frameAt, frameEnd, type Frames } from "../../firmware/store/inspect.ts";
import type { ErrorCode } from "../../hal/errors.ts";
import { E } from "../../hal/natives.ts";
import { Failure } from "../cli/errors.ts";
import { LinkLost } from "./console.ts";
import { BoardError } from "./job.ts";
import { explained, type LoggerState, openLogger } from "./logger.ts";
import { guarded, type Session } from "./session.ts";

const MODULE = '"varve-link"';
/** The module is cold, so it is dropped after each use. */
const call = (member: string): string => `require(${MODULE}).${member},Modules.removeCached(${MODULE})`;
/** A frame's length, the tag, and the piece's number. */
const PIECE_HEAD_BYTES = 3;
const LONGEST_PIECE = PIECE_HEAD_BYTES + PIECE_BYTES + CRC_BYTES;
/** Answers in a row that bring a transfer no further. They are not silence, so the session would wait for ever. */
const MOST_FRUITLESS = 100;

export interface Transferred {
  outcome: Exclude<Outcome, Outcome.Failed>;
  bytes: Buffer;
  volume: number;
  born: number;
  stamp: number;
}

/** The sound pieces in `heard` that bear `tag`, and how much of it can hold no further one. */
export function piecesIn(heard: string, tag: number): { found: [number, Buffer][]; used: number } {
  const bytes = Buffer.from(heard, "latin1");
  const found: [number, Buffer][] = [];
  let used = 0;
  for (let at = 0; at + PIECE_HEAD_BYTES < bytes.length; at++) {
    if (bytes[at + 1] !== (tag & 255) || bytes[at] > 127) continue;
    // A stored page is a frame too, so one inside a piece that is still arriving could pass for a piece.
    if (at + 1 + bytes[at] + CRC_BYTES > bytes.length) break;
    const piece = { whole: bytes.subarray(at, at + LONGEST_PIECE) as Uint8Array } as Frames;
    if (!frameAt(piece, 0)) continue;
    found.push([bytes[at + 2], bytes.subarray(at + PIECE_HEAD_BYTES, at + piece.bytes.length)]);
    used = at + frameEnd(piece);
    at = used - 1;
  }
  return { found, used };
}

export class Link {
  private constructor(
    readonly session: Session,
    readonly state: LoggerState,
  ) {}

  static async open(session: Session): Promise<Link> {
    const state = await openLogger(session);
    const isShipped = await session.evaluate(`(()=>{try{${call("send")};return 1}catch(e){}})()`);
    if (isShipped) return new Link(session, state);
    throw new Failure(
      `${session.name} has no link module. Remove "link: false" from its board file, and flash it`,
    );
  }

  async shortenJournal(): Promise<void> {
    await this.session.evaluate(call("shorten(varve.store)"));
  }

  /** `what` is an expression on the board, for `send` in firmware/link. */
  async transfer(what: number | string, ordinal = 0): Promise<Transferred> {
    const tag = this.session.nextTag();
    const pieces = new Map<number, Buffer>();
    let head: number[] | undefined;
    /** Those of the current try. Absent while that is for all. */
    let asked: number[] | undefined;
    let [mostPieces, fruitless] = [0, 0];

    const all = (): number[] =>
      Array.from({ length: Math.ceil(head![Answer.Length] / PIECE_BYTES) }, (_, at) => at + 1);
    const missing = (): number[] => (head ? all().filter((piece) => !pieces.has(piece)) : []);

    const bytes = await this.session.ask<Buffer | undefined>({
      line: () => {
        // Piece 0 comes again each time, because a map or a journal page may have changed.
        asked = head ? [0, ...missing()] : pieces.size ? [0] : undefined;
        const given = [
          "varve.store",
          this.state.console,
          tag,
          what,
          ordinal,
          ...(asked ? [`[${asked}]`] : []),
        ];
        return guarded(call(`send(${given})`));
      },
      take(heard) {
        const { found, used } = piecesIn(heard, tag);
        if (!found.length) return undefined;
        for (const [piece, data] of found) {
          const list = piece ? undefined : unpack({ bytes: data, at: 0 });
          if (!list) pieces.set(piece, data);
          else if (list[Answer.Tag] === tag) [head, fruitless] = [list, fruitless + 1];
        }
        if (pieces.size > mostPieces) [mostPieces, fruitless] = [pieces.size, 0];
        if (fruitless > MOST_FRUITLESS) return { result: undefined };
        const last = asked ? asked.at(-1) : head && all().length;
        const again = found.some(([piece]) => piece === last);
        if (!head || missing().length) return { used, again };

        const whole = Buffer.concat(all().map((piece) => pieces.get(piece)!));
        if (E.CRC32(whole) === head[Answer.Crc]) return { result: whole };
        // Pieces from before a change and after it.
        pieces.clear();
        return { used, again: true };
      },
    });
    if (!bytes)
      throw new LinkLost(`${this.session.name} answers, but a part is lost each time. Check the connection`);

    const outcome: Outcome = head![Answer.Outcome];
    if (outcome === Outcome.Failed) {
      const code = bytes.toString() as ErrorCode;
      throw explained(new BoardError(code, code), `${this.session.name} cannot read its chip`);
    }
    return {
      outcome,
      bytes,
      volume: head![Answer.Volume],
      born: head![Answer.Born],
      stamp: head![Answer.Stamp],
    };
  }
}
