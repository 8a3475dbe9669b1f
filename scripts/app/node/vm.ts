// Stands in for node:vm, for the demo logger's console. It is no sandbox: only this page's own lines reach it.

export const createContext = <Context extends object>(context: Context): Context => context;

export const runInContext = (code: string, context: object): unknown =>
  new Function("with (this) return eval(arguments[0])").call(
    Object.assign(context, { global: context }),
    code,
  );
