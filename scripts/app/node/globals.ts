// Node's globals. The bundler puts these wherever the names are used.
export { Buffer } from "./buffer.ts";

export const setImmediate = (task: () => void): unknown => setTimeout(task);
export const clearImmediate = (timer: number): void => clearTimeout(timer);
