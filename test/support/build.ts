import { bundle } from '../../scripts/lib/bundle.mjs';

/** Several suites ask for it, each through its own copy of this module. */
export default async function build() {
  await (globalThis.lakescopeBuild ??= bundle());
}
