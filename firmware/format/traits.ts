// @module varve-traits optional
// Lets a board whose schemas have no traits leave out the code for them.

export const HAS_TRAITS = true;
