import type { Reporter, TestModule } from 'vitest/node';

/** Fails a run in which a test was skipped. CI installs all that the tests need, so there a skip is a fault. */
export class NoSkips implements Reporter {
  onTestRunEnd(modules: readonly TestModule[]): void {
    for (const test of modules.flatMap((module) => [...module.children.allTests('skipped')])) {
      console.error(`skipped, which is not allowed here: ${test.module.moduleId} > ${test.fullName}`);
      process.exitCode = 1;
    }
  }
}
