/** What a random input may contain. */
export const RANDOM_FEATURES = [
  "branches",
  "loops",
  "irreducible",
  "phis",
  "calls",
  "clobbers",
  "fixed",
  "tied",
  "early",
  "late",
  "any",
  "repeatedUses",
  "copies",
  "constants",
  "deadDefinitions",
  "references",
  "frameStates",
  "classes",
] as const;

export type RandomFeature = (typeof RANDOM_FEATURES)[number];
export type RandomFeatures = Readonly<Record<RandomFeature, boolean>>;
