import { bundle } from './lib/bundle.mjs';
import { main } from './lib/project.mjs';

await main(bundle);
