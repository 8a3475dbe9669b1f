import { SMALL_MEDIA } from "../../../scripts/bench/cuts/media.ts";
import { testCutTable } from "./cut-table.ts";

testCutTable(SMALL_MEDIA[2]);
