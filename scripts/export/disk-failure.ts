import { Failure } from "../cli/errors.ts";

const REMEDIES: Record<string, string | undefined> = {
  ENOSPC: "the disk is full. Free some space, or choose another place",
  EDQUOT: "your share of the disk is full. Free some space, or choose another place",
  ENOENT: "there is no such folder. Make it, or choose another place",
  EFBIG: "the file is as large as it may be. Choose another file",
};

/** What the system refused, with the file's name, which its own message lacks. Any other error is returned as it is. */
export function diskFailure(path: string, error: unknown): unknown {
  const { code, syscall, message } = error as NodeJS.ErrnoException;
  if (!syscall) return error;
  return new Failure(`Cannot write ${path}: ${REMEDIES[code!] ?? `${message}. Choose another place`}`);
}

export function writing<Result>(path: string, write: () => Result): Result {
  try {
    return write();
  } catch (error) {
    throw diskFailure(path, error);
  }
}
