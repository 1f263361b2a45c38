import type { GraphQLSchema } from 'graphql';
import type { Authenticate, Identity } from '../auth/identity.ts';
import type { Awaitable } from '../common/awaitable.ts';

/**
 * The interface between the transports and the gateway. The transports know nothing about the
 * graph, or about who may see what.
 */
export interface GraphQLService {
  readonly schema: GraphQLSchema;
  /**
   * The schema with the prefixed names that a federation router uses, if there is a prefix. An
   * operation's root fields decide which of the two schemas runs it.
   */
  readonly subgraph?: GraphQLSchema | undefined;
  /**
   * The root fields that need no credentials, such as `Mutation.login`. Introspection is always
   * public.
   */
  readonly anonymousFields: ReadonlySet<string>;
  readonly authenticate: Authenticate;
  /**
   * Creates the GraphQL context for one operation. Throws a GatewayError to refuse the operation.
   */
  open(call: OperationRequest): Awaitable<OperationContext>;
  /** Returns the reason why the gateway cannot serve requests now, or undefined if it is ready. */
  whyNotReady(): Awaitable<string | undefined>;
}

/** The GraphQL context. Its `extensions` are read after each execution, and added to the result. */
export type OperationContext = object & { readonly extensions?: object | undefined };

/** Describes one operation to the service, and gives access to the operation's limits. */
export interface OperationRequest {
  /** This is undefined for a caller without credentials, who may select only public fields. */
  readonly identity: Identity | undefined;
  readonly operation: 'query' | 'mutation' | 'subscription';
  /** The unparsed value of `extensions.consistency` or of the `Authz-Consistency` header. */
  readonly consistency: string | undefined;
  readonly remoteAddress: string | undefined;
  /**
   * Returns a signal that aborts when the operation times out or its client disconnects. The signal
   * is created on demand, because creating one costs more than a complete snapshot query, and only
   * I/O needs it.
   */
  readonly signal: () => AbortSignal;
  /**
   * List resolvers report their row counts here, because a timer cannot interrupt synchronous code.
   * Throws LIMIT_EXCEEDED if the operation is over its row limit or its deadline. Both limits are
   * reset for each event of a subscription.
   */
  readonly countRows: (rows: number) => void;
  /** Records that a mutation begins to write, so that an error can say whether anything was written. */
  onWrite(): void;
}
