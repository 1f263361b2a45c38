import type { ReactNode } from 'react';
import { useSession } from '../api/session.ts';
import { Notice } from '../ui/states.tsx';

/** Keeps a filtered list from passing for the whole one. */
export function Scope(): ReactNode {
  const { me } = useSession();
  return !me.seesEverything && <Notice>This shows only what you may see.</Notice>;
}
