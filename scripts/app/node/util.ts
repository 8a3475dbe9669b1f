// Stands in for node:util, which the demo logger's console uses to show a result.
export const inspect = (value: unknown): string => JSON.stringify(value) ?? "undefined";
