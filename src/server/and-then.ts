import type { Awaitable } from '../graph/awaitable.ts';

/** Not named `then`: a module that exports that name is taken for a promise by `import()`. */
export function andThen<T, R>(value: Awaitable<T>, next: (value: T) => Awaitable<R>): Awaitable<R> {
  return value instanceof Promise ? value.then(next) : next(value);
}
