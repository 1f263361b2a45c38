export { forEachPaced } from '../graph/pace.ts';
