// The bytes of each compressed module. `assemble.js` writes them.

export const SIZES: { core: number; solver: number };
