import { ProtocolOperation } from 'ldapts';
import type { Logger } from 'pino';
import type { Identity } from '../auth/identity.ts';
import type { SignIn } from '../auth/sign-in/create-sign-in.ts';
import { View } from '../auth/view.ts';
import { resolveViewer, type GlobalAdminPolicy } from '../auth/viewer.ts';
import { andThen, type Awaitable } from '../common/awaitable.ts';
import { GatewayError } from '../common/errors.ts';
import { foldName } from '../ldap-syntax/name.ts';
import { byId } from '../model/node-ref.ts';
import type { AccountAllocator } from '../posix/account-allocator.ts';
import { numberUnavailableError } from '../posix/accounts.ts';
import type { Snapshot } from '../snapshot/snapshot.ts';
import { snapshotReader } from '../snapshot/snapshot.ts';
import type { Snapshots } from '../snapshot/snapshots.ts';
import { compare } from './compare.ts';
import { parseRequestDn } from './naming.ts';
import { LdapResultError, RESULT_BY_ERROR_CODE, type ListenerResult } from './protocol.ts';
import type { RequestMessage } from './read-request.ts';
import { SearchHandler, type ReplyWriter } from './search.ts';
import { ServedTree, unwrapSync, type ServedTreeDependencies } from './served-tree.ts';

export interface LdapSessionDependencies extends ServedTreeDependencies {
  readonly snapshots: Snapshots;
  readonly allocator: AccountAllocator;
  readonly policy: GlobalAdminPolicy;
  readonly signIn: Pick<SignIn, 'authenticateToken' | 'checkPassword'>;
  readonly sizeLimit: number;
  readonly log: Logger;
  readonly countTruncation: () => void;
}

interface Binding {
  readonly dn: string;
  readonly identity: Identity;
}

/** Keeps the bind of one client, and answers its requests one at a time. */
export class LdapSession {
  readonly #dependencies: LdapSessionDependencies;
  readonly #remoteAddress: string | undefined;
  readonly #searches: SearchHandler;
  #binding: Binding | undefined;

  constructor(
    dependencies: LdapSessionDependencies,
    writer: ReplyWriter,
    address: string | undefined,
  ) {
    this.#dependencies = dependencies;
    this.#remoteAddress = address;
    this.#searches = new SearchHandler({
      ...dependencies,
      writer,
      openTree: () => this.#openTree(),
    });
  }

  /** Never throws: every error becomes an LDAP result. */
  async answer({ id, replyTag, request }: RequestMessage): Promise<ListenerResult> {
    const isBind = replyTag === ProtocolOperation.LDAP_RES_BIND;
    if (isBind) {
      // A new bind ends the earlier bind, even if the new bind fails.
      this.#binding = undefined;
      this.#searches.clearCursors();
    }
    try {
      switch (request.type) {
        case 'search':
          return await this.#searches.run(id, request);
        case 'compare': {
          const tree = await this.#openTree();
          return await tree.read(() => compare(tree, request));
        }
        case 'bind':
          this.#binding = await this.#bind(request.dn, request.password);
          return { name: 'success' };
        case 'whoAmI':
          if (this.#binding) await this.#openTree();
          return { name: 'success', value: this.#binding ? `dn:${this.#binding.dn}` : '' };
        case 'refused':
          return request.error.result;
      }
    } catch (error) {
      return this.#errorToResult(error, isBind);
    }
  }

  /**
   * A token is never accepted as a user's password, because an application would treat a successful
   * bind as proof that this user signed in.
   */
  async #bind(dn: string, password: string): Promise<Binding | undefined> {
    if (password === '' && dn === '') return undefined;
    if (password === '')
      throw new LdapResultError('unwillingToPerform', 'A bind needs a password.');
    const entryName = this.#dependencies.naming.toEntryName(parseRequestDn(dn));
    if (entryName?.kind === 'service') return this.#bindService(entryName.name, password);
    if (entryName?.kind === 'user') return this.#bindUser(entryName.name, password);
    throw new LdapResultError(
      'invalidCredentials',
      'Bind as an entry of ou=users, or of ou=services.',
    );
  }

  async #bindService(name: string, token: string): Promise<Binding> {
    const { signIn, naming } = this.#dependencies;
    const identity = await signIn.authenticateToken(token);
    if (identity.kind !== 'service' || foldName(identity.name) !== foldName(name)) {
      throw new LdapResultError('invalidCredentials', 'The token does not belong to this service.');
    }
    return { dn: naming.serviceDn(identity.name), identity };
  }

  async #bindUser(name: string, password: string): Promise<Binding> {
    const { signIn, naming, accounts } = this.#dependencies;
    const { graph } = await this.#currentSnapshot();
    const id = accounts.findIdByName('user', name);
    const [user] = graph.find('user', byId(id ?? ''));
    // The password is checked even for an unknown name, so that the bind takes as long as for a
    // known name, and counts as a failed attempt.
    const identity = await signIn.checkPassword(user?.name ?? name, password, this.#remoteAddress);
    // If this user comes from a provider, the directory may have another user with the same name.
    if (id === undefined || identity.user.by !== 'id' || identity.user.id !== id) {
      throw new LdapResultError('invalidCredentials', 'The username or the password is wrong.');
    }
    return { dn: naming.accountDn('user', accounts.get(id).name), identity };
  }

  /**
   * Returns the entries as the bound client may see them. Its rights are computed on every call.
   */
  #openTree(): Awaitable<ServedTree> {
    if (!this.#binding) {
      throw new LdapResultError(
        'insufficientAccessRights',
        'Only the root DSE can be read without a bind.',
      );
    }
    const { identity } = this.#binding;
    return andThen(this.#currentSnapshot(), (snapshot) => {
      const graph = snapshotReader(snapshot);
      const view = new View(
        graph,
        unwrapSync(resolveViewer(graph, identity, this.#dependencies.policy)),
      );
      return new ServedTree(view, snapshot.foreign.outages[0]?.error, this.#dependencies);
    });
  }

  #currentSnapshot(): Awaitable<Snapshot> {
    const { snapshots, allocator } = this.#dependencies;
    const snapshot = snapshots.current;
    if (!snapshot) throw new LdapResultError('unavailable', 'The snapshot is loading.');
    return andThen(allocator.waitForAccounts(snapshot), () => {
      if (!allocator.hasLoadedStore) throw numberUnavailableError();
      return snapshot;
    });
  }

  #errorToResult(error: unknown, isBind: boolean): ListenerResult {
    if (error instanceof LdapResultError) return error.result;
    if (!(error instanceof GatewayError)) {
      this.#dependencies.log.error({ err: error }, 'An LDAP operation failed');
      return { name: 'other', message: 'Unexpected error.' };
    }
    const { code, message } = error;
    if (isBind && code === 'UNAUTHENTICATED') return { name: 'invalidCredentials', message };
    return { name: RESULT_BY_ERROR_CODE[code] ?? 'other', message };
  }
}
