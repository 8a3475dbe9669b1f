// @module varve-keyed optional
// Seals a station's frames, and lets in only those that are authentic and new. docs/radio-key.md says why it holds.
import { type Cipher, TAG_BYTES } from "./ccm.ts";
import { type Bytes, E } from "./natives.ts";
import { Address, type Guard, type GuardedLink, Mark } from "./radio.ts";

/** A station's key, and its supply of stamps. */
export interface Identity {
  cipher: Cipher;
  /** Six bytes, drawn at random when the key was installed. */
  installation: Bytes;
  /** A number that is above all that this installation has had before, and below `Stamp.Blocks`. Or it throws. */
  nextBlock(): number;
}

/** A stamp is the installation, then 20 bits each of the block and of a count, high bits first. So later ones sort later. */
export const enum Stamp {
  InstallationBytes = 6,
  Bytes = 11,
  Blocks = 1 << 20,
  InBlock = 1 << 20,
}

/** So many stations' newest stamps are remembered. One that is forgotten has to prove itself again. */
const MOST_PEERS = 64;

export function createGuard(identity: Identity, link: GuardedLink): Guard {
  const counts = link.counts;
  let block = identity.nextBlock();
  let count = 0;
  const stampNow = (): Bytes =>
    identity.installation +
    E.toString([block >> 12, block >> 4, (block << 4) | (count >> 16), count >> 8, count]);
  /** This station's newest stamp. */
  let stamp = stampNow();
  const peers: number[] = [];
  /** For each peer: its newest stamp, then what this station's own was when the peer proved itself. */
  const known: Bytes[] = [];
  /** This station's stamp when it last knew nothing of some peer's: at the boot, or when it forgot one. */
  let forgotAt = stamp;
  counts.forged = counts.replayed = counts.unproven = 0;

  /** @resident */
  const headerOf = (from: number, to: number, serial: number): Bytes =>
    E.toString(new Uint16Array([link.network, to, serial, from]).buffer);

  /** A frame that quotes a stamp was made after that one. True if that makes it newer than all from this peer so far. */
  function isProof(quoted: Bytes, from: number, theirs: Bytes): boolean {
    let at = peers.indexOf(from);
    if (!(quoted > (at < 0 ? forgotAt : known[at].substr(Stamp.Bytes)) && quoted <= stamp)) return false;
    if (at < 0) at = peers.push(from) - 1;
    known[at] = theirs + stamp;
    if (at === MOST_PEERS) {
      peers.shift();
      known.shift();
      forgotAt = stamp;
    }
    return true;
  }

  return {
    addedBytes: Stamp.Bytes + TAG_BYTES,
    stampBytes: Stamp.Bytes,

    seal(to, serial, payload) {
      try {
        if (count === Stamp.InBlock - 1) {
          block = identity.nextBlock();
          count = 0;
        }
        count++;
        stamp = stampNow();
        const header = headerOf(link.id, to, serial);
        return stamp + identity.cipher.seal(header.substr(6) + stamp, header, payload);
      } catch {
        // The frame counts as lost on the air, and is tried again.
      }
    },

    open(from, to, serial, body) {
      const theirs = body.substr(0, Stamp.Bytes);
      const header = headerOf(from, to, serial);
      const sealed = body.substr(Stamp.Bytes);
      const text = sealed ? identity.cipher.open(header.substr(6) + theirs, header, sealed) : undefined;
      if (text === undefined) return void counts.forged!++;

      const mark = to & ~Address.Everyone;
      const at = peers.indexOf(from);
      if (at >= 0 && known[at].startsWith(theirs.substr(0, Stamp.InstallationBytes))) {
        if (theirs <= known[at].substr(0, Stamp.Bytes)) return void counts.replayed!++;
        known[at] = theirs + known[at].substr(Stamp.Bytes);
      } else if (!mark || !isProof(text, from, theirs)) {
        counts.unproven!++;
        if (mark !== Mark.Proof) link.answer(from + Mark.Challenge, theirs, to === Address.Everyone);
        return;
      }
      if (mark === Mark.Challenge) link.answer(from + Mark.Proof, theirs, false);
      else if (mark !== Mark.Proof) return text;
    },
  };
}
