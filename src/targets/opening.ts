/** Runs a step of opening a target. If it fails, nobody else holds the process, so it is closed here. */
export async function closingOnFailure<T>(opened: { close(): Promise<void> }, step: () => Promise<T>): Promise<T> {
  try {
    return await step();
  } catch (error) {
    await opened.close();
    throw error;
  }
}
