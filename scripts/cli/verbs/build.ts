import type { Command } from "commander";

export function register(program: Command): void {
  program
    .command("build")
    .description("Bundle a board's modules and check its budgets")
    .requiredOption("--board <board>", "a name such as puckjs, or the path of a board file")
    .option("--out <dir>", "where to write the modules; without it, only check")
    .option("--json", "print the sizes as JSON")
    .action(async (options: { board: string; out?: string; json?: boolean }) => {
      // Loaded here, so that the help does not wait for the compiler.
      const loaded = await (await import("../../board/load.ts")).loadBoard(options.board);
      const files = await (await import("../../board/build.ts")).buildBoard(loaded);
      const { sizeReport, sizeTable, writeBuild } = await import("../../board/output.ts");
      if (options.out) console.error(await writeBuild(options.out, files, loaded));
      console.log(options.json ? JSON.stringify(sizeReport(files, loaded)) : sizeTable(files, loaded.target));
    });
}
