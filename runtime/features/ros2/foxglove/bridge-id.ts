/** It stands alone, so that a node can look for a bridge without loading the libraries that a bridge needs. */
export const FOXGLOVE_BRIDGE = "urn:dsshost:2026/12/foxglovebridge";
