// Code that asks a running logger for something, as a host or a user at its console would.

/** For `send` of varve-link: the chain of the first stream's rows, and the map. */
export const ROWS_CHAIN = 2;
export const THE_MAP = -1;

/** Sends one page, or the map, to a port that counts the bytes in the global `sent`. */
export const pullCode = (chain: number, ordinal: number): string =>
  `global.sent=0;require("varve-link").send(varve.store,{write:p=>sent+=p.length},1,${chain},${ordinal});` +
  `Modules.removeCached("varve-link")`;

/** Gives `done` the number of rows that the answer covers. */
export const queryCode = (name: string, call: "query" | "summarise", options: object): string =>
  `(n=>varve.store.stream("${name}").${call}(${JSON.stringify(options)},a=>n+=a.rows||1,e=>done(e,n)))(0)`;
