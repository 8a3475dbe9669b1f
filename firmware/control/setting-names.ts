// How settings are named and sized. The host follows this too.

export type SettingValue = number | boolean | string;

/** Ends the name of a stream's rate. No other setting's name has a dot. */
export const RATE_SUFFIX = ".every";
/** Starts the name of a setting's record. */
export const RECORD_PREFIX = "setting ";
/** The length of a text's record, which is filled up with zeros. */
export const TEXT_BYTES = 64;
