// The watch's spool: the file in which rows wait until the store is next opened.
import { FILE_HEADER_BYTES } from "../../hal/storage.ts";

export const SPOOL_FILE = "varve.new";
/** What it takes of Storage. */
export const SPOOL_BYTES = 16384;
export const SPOOL_FILE_BYTES = SPOOL_BYTES - FILE_HEADER_BYTES;
