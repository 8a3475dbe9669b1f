// Stands in for the calls of node:fs that the image and pull code make. There are no folders and no permissions.
import { files, MemoryFile, type ReadableFile } from "./files.ts";

interface Stats {
  size: number;
  isFile(): boolean;
}

const descriptors = new Map<number, ReadableFile>();
let lastDescriptor = 0;

function fileAt(path: string, syscall: string): ReadableFile {
  const file = files.get(path);
  if (file) return file;
  throw Object.assign(new Error(`ENOENT: no such file, ${syscall} '${path}'`), { code: "ENOENT", syscall });
}

function writable(descriptor: number): MemoryFile {
  const file = descriptors.get(descriptor)!;
  if (file instanceof MemoryFile) return file;
  throw new Error("The page never writes to a file that the user has chosen");
}

export const constants = { W_OK: 2 };
export const existsSync = (path: string): boolean => files.has(path);
export const accessSync = (path: string): void => void fileAt(path, "access");
export const realpathSync = (path: string): string => path;
export const rmSync = (path: string): void => void files.delete(path);
export const closeSync = (descriptor: number): void => void descriptors.delete(descriptor);
export const ftruncateSync = (descriptor: number, size: number): void => writable(descriptor).truncate(size);
export const fchmodSync = (): void => {};
/** What is to last is put on the shelf, in one transaction. */
export const fsyncSync = (): void => {};

export function statSync(path: string, { throwIfNoEntry = true } = {}): Stats | undefined {
  if (!throwIfNoEntry && !files.has(path)) return undefined;
  return { size: fileAt(path, "stat").size, isFile: () => true };
}

export function openSync(path: string, flags: string): number {
  if (flags[0] === "w" || (flags[0] === "a" && !files.has(path))) files.set(path, new MemoryFile());
  descriptors.set(++lastDescriptor, fileAt(path, "open"));
  return lastDescriptor;
}

export function readSync(
  descriptor: number,
  target: Uint8Array,
  at: number,
  most: number,
  position: number,
): number {
  const file = descriptors.get(descriptor)!;
  const length = Math.max(0, Math.min(most, file.size - position));
  if (length) file.read(target.subarray(at, at + length), position);
  return length;
}

export function writeSync(
  descriptor: number,
  bytes: Uint8Array,
  at: number,
  length: number,
  position: number,
): number {
  writable(descriptor).write(bytes.subarray(at, at + length), position);
  return length;
}

/** Only to a descriptor, at the file's end. */
export function writeFileSync(descriptor: number, bytes: Uint8Array): void {
  writeSync(descriptor, bytes, 0, bytes.length, writable(descriptor).size);
}

export function renameSync(from: string, to: string): void {
  files.set(to, fileAt(from, "rename"));
  files.delete(from);
}
