// @module varve-replay optional

/** On a watch, the store is opened and dropped many times in one boot. */
export const HAS_VISITS = true;
