// For `scripts/fuzz`. These tests need neither the server nor the packed SDK, which the main config builds first.
import { defineConfig } from "vitest/config";

export default defineConfig({ test: { include: ["sdk/test/fuzz/*.test.ts"], testTimeout: 0 } });
