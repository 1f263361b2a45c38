import { useSyncExternalStore } from 'react';

/** `#/systems/Shop?q=x` has the steps `systems` and `Shop`, and the parameter `q`. */
export interface Route {
  steps: string[];
  parameters: URLSearchParams;
}

function onHashChange(notify: () => void): () => void {
  addEventListener('hashchange', notify);
  return () => removeEventListener('hashchange', notify);
}

export function useRoute(): Route {
  const hash = useSyncExternalStore(onHashChange, () => location.hash);
  const [path = '', query] = hash.slice(1).split('?', 2);
  return {
    steps: path.split('/').filter(Boolean).map(decode),
    parameters: new URLSearchParams(query),
  };
}

export function href(steps: string[], parameters: Record<string, string> = {}): string {
  const query = new URLSearchParams(Object.entries(parameters).filter(([, value]) => value));
  return `#/${steps.map(encodeURIComponent).join('/')}${query.size > 0 ? `?${query}` : ''}`;
}

/** Goes there at once, so that an input which the address controls keeps its caret. */
export function navigate(to: string, { replace }: { replace: boolean }): void {
  history[replace ? 'replaceState' : 'pushState'](null, '', to);
  dispatchEvent(new HashChangeEvent('hashchange'));
}

function decode(step: string): string {
  try {
    return decodeURIComponent(step);
  } catch {
    return step;
  }
}
