/** Returns what `obtain` gives. If it fails, the suites that need it are skipped, except under CI, where they must run. */
export async function prerequisite<T>(suites: string, obtain: () => Promise<T>) {
  try {
    return await obtain();
  } catch (error) {
    const reason = (error as Error).message;
    if (process.env.CI === 'true')
      throw new Error(`The ${suites} cannot run, and CI does not skip them: ${reason}`, { cause: error });
    console.warn(`Skipping the ${suites}: ${reason}`);
    return null;
  }
}
