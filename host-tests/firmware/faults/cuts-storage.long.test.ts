import { STORAGE_MEDIA } from "../../../scripts/bench/cuts/media.ts";
import { testCutTable } from "./cut-table.ts";

testCutTable(STORAGE_MEDIA[0]);
