import { defineConfig } from 'vitest/config';
import { NoSkips } from './scripts/no-skips.js';

export default defineConfig({
  test: {
    include: ['src/**/*.test.ts', 'scripts/**/*.test.ts'],
    testTimeout: 60_000,
    hookTimeout: 60_000,
    maxWorkers: 2,
    reporters: ['default', ...(process.env.EMUFUZZ_NO_SKIPS ? [new NoSkips()] : [])],
  },
});
