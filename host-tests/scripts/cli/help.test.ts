import { expect, test } from "vitest";
import { output } from "./varve.ts";

test.each(["query", "status"])("%s says that it tries both baud rates", async (verb) => {
  expect((await output(verb, "--help")).replace(/\s+/g, " ")).toContain(
    "whichever of 9600 and 115200 answers",
  );
});
