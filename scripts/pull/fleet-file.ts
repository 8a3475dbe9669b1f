// The boards of a fleet: those of --port, and those that --fleet lists.
import { readFileSync } from "node:fs";
import { UsageError } from "../cli/errors.ts";

export interface Member {
  port: string;
  name?: string;
}

export const isOnNetwork = ({ port }: Member): boolean => port.includes("://");

/** Only harmless characters of a name reach a file's. A point would run into the stream's name. */
export const fileStem = (name: string): string => name.replace(/[^\p{L}\p{N}_-]/gu, "_").slice(0, 80);

/** Each line is a port, and then, after a space or a comma, perhaps a name. "#" starts a comment. */
function listedIn(path: string): Member[] {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    throw new UsageError(
      `Cannot read ${path}: ${(error as Error).message}. Give --fleet a file with a port on each line`,
    );
  }
  // PowerShell writes UTF-16.
  const text = new TextDecoder(bytes[0] === 0xff ? "utf-16le" : "utf-8").decode(bytes);
  const members = text.split(/[\r\n]+/).flatMap((line) => {
    const [, port, name] = /^([^\s,]+)[\s,]*(.*)$/.exec(line.replace(/(^|\s)#.*/, "").trim()) ?? [];
    return port ? [{ port, name: name || undefined }] : [];
  });
  if (!members.length)
    throw new UsageError(`${path} lists no board. Give a port on each line, and perhaps a name after it`);
  return members;
}

/** One on a network is named by its address, unless it has a name. The others are known once they have answered. */
export function membersOf(ports: string[], fleetPath?: string): Member[] {
  const given: Member[] = [...ports.map((port) => ({ port })), ...(fleetPath ? listedIn(fleetPath) : [])];
  const members = given.map((member) =>
    isOnNetwork(member) ? { ...member, name: member.name ?? member.port.replace(/^.*\/\//, "") } : member,
  );
  const keys = new Set<string>();
  for (const { port, name } of members) {
    for (const key of [`the port ${port}`, ...(name ? [`the name ${fileStem(name)}`] : [])]) {
      if (keys.has(key.toLowerCase())) throw new UsageError(`Two boards have ${key}. Give each its own`);
      keys.add(key.toLowerCase());
    }
  }
  return members;
}
