// Stands in for node:vm, for the demo logger's console. It is no sandbox: only this page's own lines reach it.

/** Leaves out the worker's own globals: `atob` refuses to be called as a member of anything else. */
export const createContext = (context: object): object =>
  Object.fromEntries(
    Object.entries(context).filter(([name, value]) => value !== Reflect.get(globalThis, name)),
  );

export const runInContext = (code: string, context: object): unknown =>
  new Function("with (this) return eval(arguments[0])").call(
    Object.assign(context, { global: context }),
    code,
  );
