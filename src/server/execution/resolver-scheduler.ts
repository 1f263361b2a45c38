import { MapperKind, mapSchema } from '@graphql-tools/utils';
import { getNamedType, isCompositeType, type GraphQLSchema } from 'graphql';
import { countPausedCalculations } from '../../common/steps.ts';
import type { RunningOperation } from './running-operation.ts';

/**
 * An operation's first fields that return objects run without scheduling, up to this many. So a
 * small operation never reads the clock.
 */
const UNSCHEDULED_FIELDS = 32;
/** How long an operation may compute before it yields to other operations. */
const TIME_SLICE_MS = 15;
/**
 * A paused operation keeps its partial result in memory, so only this many may pause at once.
 * Further operations run to completion without pausing.
 */
const MAX_PAUSED_OPERATIONS = 4;
/** The most pending resolvers per operation. Each keeps the data that it has read in memory. */
const MAX_PENDING_RESOLVERS = 500;

const SCHEDULER = Symbol('scheduler');

/**
 * Returns a copy of the schema whose resolvers run through the context's ResolverScheduler. A field
 * that returns objects may be deferred, unless its `isTrivial` extension states that it returns a
 * single node that is already loaded.
 */
export function withScheduledResolvers(schema: GraphQLSchema): GraphQLSchema {
  return mapSchema(schema, {
    [MapperKind.OBJECT_FIELD]: (field, name) => {
      const { resolve } = field;
      if (!resolve) return field;
      // Remove the resolver, so that the compiled query reads the property directly.
      if (field.extensions?.pothosExposedField === name) return { ...field, resolve: undefined };
      const isDeferrable =
        isCompositeType(getNamedType(field.type)) && !field.extensions?.isTrivial;
      return {
        ...field,
        resolve(source, args, context: { [SCHEDULER]: ResolverScheduler }, info) {
          const resolver = (): unknown => resolve(source, args, context, info);
          return isDeferrable
            ? context[SCHEDULER].runOrDefer(resolver)
            : context[SCHEDULER].run(resolver);
        },
      };
    },
  });
}

/**
 * Prevents one operation from monopolizing the process. Without it, GraphQL would compute a result
 * from the snapshot without ever yielding, and would start all lookups of a live read at once.
 */
export class ResolverScheduler {
  readonly #running: RunningOperation;
  readonly #paused: Set<ResolverScheduler>;
  /** The deferred resolvers, as a stack. Running them depth-first keeps the stack small. */
  readonly #deferred: (() => void)[] = [];
  #objectFieldCount = 0;
  #pendingCount = 0;
  /** The long lists of the snapshot that are still being computed for this operation. */
  #longListCount = 0;
  #sliceEnd: number | undefined;
  #hasReturnedPromise = false;
  #isStartingLookups = false;
  #isResumeScheduled = false;
  #isEnded = false;

  /** All operations share the same `paused` set. */
  constructor(context: object, running: RunningOperation, paused: Set<ResolverScheduler>) {
    this.#running = running;
    this.#paused = paused;
    (context as { [SCHEDULER]?: ResolverScheduler })[SCHEDULER] = this;
  }

  /** Drops the deferred resolvers, which remain if an error ended the execution early. */
  end(): void {
    this.#isEnded = true;
  }

  run(resolver: () => unknown): unknown {
    try {
      const value = resolver();
      if (value instanceof Promise) this.#trackPending(value);
      return value;
    } catch (error) {
      // If a list item throws synchronously, graphql-js abandons the promises of earlier items. An
      // unhandled rejection of such a promise would crash the process, so reject instead.
      if (this.#hasReturnedPromise && error instanceof Error) return Promise.reject(error);
      throw error;
    }
  }

  runOrDefer(resolver: () => unknown): unknown {
    if (++this.#objectFieldCount <= UNSCHEDULED_FIELDS || this.#mayProceed()) {
      return this.#runObjectField(resolver);
    }
    this.#hasReturnedPromise = true;
    if (this.#pendingCount >= MAX_PENDING_RESOLVERS) {
      this.#running.checkDeferredCount(this.#deferred.length);
    }
    return new Promise((resolve) =>
      this.#deferred.push(() => resolve(this.#runObjectField(resolver))),
    );
  }

  #runObjectField(resolver: () => unknown): unknown {
    const calculations = countPausedCalculations();
    const value = this.run(resolver);
    const isLongList = value instanceof Promise && countPausedCalculations() > calculations;
    this.#isStartingLookups = value instanceof Promise && !isLongList;
    if (isLongList) {
      this.#longListCount++;
      const onSettled = (): number => this.#longListCount--;
      value.then(onSettled, onSettled);
    }
    return value;
  }

  #mayProceed(): boolean {
    if (this.#isEnded || this.#running.isCancelled || this.#pendingCount >= MAX_PENDING_RESOLVERS) {
      return false;
    }
    // Starting more fields meanwhile would keep all their partial results in memory at once.
    if (this.#longListCount > 0) return false;
    const now = performance.now();
    this.#sliceEnd ??= now + TIME_SLICE_MS;
    this.#scheduleResume();
    // Lookups that start in the same event loop turn share searches, so do not pause between them.
    if (now <= this.#sliceEnd || this.#isStartingLookups) return true;
    if (this.#paused.size < MAX_PAUSED_OPERATIONS) this.#paused.add(this);
    return !this.#paused.has(this);
  }

  #trackPending(value: Promise<unknown>): void {
    this.#hasReturnedPromise = true;
    this.#pendingCount++;
    const onSettled = (): void => {
      this.#pendingCount--;
      if (this.#deferred.length > 0) this.#scheduleResume();
    };
    value.then(onSettled, onSettled);
  }

  #scheduleResume(): void {
    if (this.#isResumeScheduled) return;
    this.#isResumeScheduled = true;
    setImmediate(() => void this.#resume());
  }

  async #resume(): Promise<void> {
    this.#isResumeScheduled = false;
    this.#sliceEnd = undefined;
    this.#paused.delete(this);
    while (this.#deferred.length > 0 && this.#mayProceed()) {
      this.#deferred.pop()?.();
      // Yield, so that the child fields of that resolver run before the next deferred resolver.
      await Promise.resolve();
    }
  }
}
