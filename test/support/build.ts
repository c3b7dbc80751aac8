import { bundle } from '../../scripts/lib/bundle.mjs';

export default bundle;
